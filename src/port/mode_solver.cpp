#include "port/mode_solver.hpp"
#include <numeric>
#include "grid/dispersion.hpp"

namespace cfmax {
namespace {

/// The shift lies this factor above the highest eigenvalue that the media allow, which a TEM mode has.
constexpr double shiftFactor = 1.02;
/// In λ: an error of the guess that leaves the modes right to 1e-6.
constexpr double guessTolerance = 5e-5;
/// Relative to the largest entry. The curl of a gradient leaves such rounding, which would fill the factors.
constexpr double roundingEntry = 2e-15;

/// Beside a metal, the shift lies this factor above the plasmon of a flat face, since gaps and wires have
/// slower ones. That plasmon is taken as at most so many times the dielectric's n².
constexpr double plasmonFactor = 2.5;
constexpr double slowestPlasmon = 10;

/// As n².
double shiftOf(const Section& section, double omega) {
  const double dielectric = std::max(1e-3, section.highestSquareIndex(omega));
  double shift = shiftFactor * dielectric;
  for (const Medium& medium : section.media) {
    const double metal =
        medium.conductor ? 0 : medium.permittivity(omega / section.timeUnit).real() / section.vacuum.epsilon;
    if (metal < -dielectric)
      shift = std::max(shift,
                       plasmonFactor * dielectric * std::min(slowestPlasmon, metal / (metal + dielectric)));
  }
  return shift;
}

using Triplets = std::vector<Eigen::Triplet<Complex>>;

SparseComplex matrixOf(Eigen::Index rows, Eigen::Index columns, const Triplets& entries) {
  SparseComplex matrix(rows, columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

/// Calls add(row, number of the row, put), where put(column, value) makes an entry.
template <class Add>
SparseComplex matrixOf(const std::vector<Section::Row>& rows, int columns, Add add) {
  Triplets entries;
  for (int k = 0; k < sizeOf(rows); ++k)
    add(rows[k], k, [&](int column, Complex value) { entries.emplace_back(k, column, value); });
  return matrixOf(sizeOf(rows), columns, entries);
}

void addBlock(Triplets& entries, const SparseComplex& block, int firstRow, int firstColumn, double factor) {
  for (int row = 0; row < block.rows(); ++row) {
    for (SparseComplex::InnerIterator entry(block, row); entry; ++entry)
      entries.emplace_back(firstRow + row, firstColumn + entry.index(), factor * entry.value());
  }
}

}  // namespace

ModeSolver::ModeSolver(const Section& section, double omega, double guess)
    : section_(section), omega_(omega), guess_(guess) {
  for (const Field field : bothFields) assemble(field);
}

void ModeSolver::assemble(Field field) {
  const std::vector<Section::Row>& rows = section_.across[field];
  const std::vector<Section::Row>& others = section_.along[dual(field)];
  const int pairs = section_.pairs();
  const double sineSquared =
      std::pow(std::sin(StencilSymbol(1, section_.cubic).inverse(outgoingRoot(guess_)) / 2.), 2).real();
  std::vector<double> scales;
  for (const Section::Row& row : rows) {
    const double axial =
        2 * (row.axial[0] + row.axial[1] * (3 - 4 * sineSquared)) / (2 + section_.cubic * sineSquared);
    dependsOnGuess_ = dependsOnGuess_ || std::abs(8 * std::abs(row.axial[1]) - section_.cubic) > 1e-9;
    scales.push_back(-1 / axial);
  }
  gains_[field] = matrixOf(rows, pairs, [](const Section::Row& row, int k, auto put) {
    put(k, row.gain);
    for (const Section::Entry& coupling : row.couplings) put(coupling.column, coupling.value);
  });
  curls_[field] = matrixOf(others, pairs, [&](const Section::Row& row, int, auto put) {
    for (const Section::Entry& read : row.reads)
      put(read.column, read.value / (omega_ * section_.inertiaOf(row, omega_)));
  });
  const SparseComplex back = matrixOf(rows, sizeOf(others), [&](const Section::Row& row, int k, auto put) {
    for (const Section::Entry& read : row.reads) put(read.column, scales[k] * read.value);
  });
  // What loss and poles add to the flux density.
  const SparseComplex added = matrixOf(rows, pairs, [&](const Section::Row& row, int k, auto put) {
    if (row.loss != 0 || !row.poles.empty())
      put(k, scales[k] * omega_ * (section_.inertiaOf(row, omega_) - 1 / row.gain));
    for (const Section::Entry& coupling : row.couplings) {
      if (coupling.loss != 0) put(coupling.column, scales[k] * imaginaryUnit * coupling.loss);
    }
  });
  const SparseComplex plain =
      matrixOf(rows, pairs, [&](const Section::Row&, int k, auto put) { put(k, scales[k] * omega_); });
  steps_[field] =
      plain + SparseComplex(SparseComplex(SparseComplex(back * curls_[field]) + added) * gains_[field]);
}

bool ModeSolver::holdsFor(double eigenvalue) const {
  return !dependsOnGuess_ || std::abs(eigenvalue - guess_) < guessTolerance;
}

Eigenpairs ModeSolver::solve(int count, bool findsCopies) const {
  const int n = section_.pairs();
  SparseComplex a;
  SparseComplex b = gains_[Electric];
  if (gains_[Magnetic].nonZeros() == n) {
    SparseComplex inverse = gains_[Magnetic];
    inverse.coeffs() = inverse.coeffs().inverse();
    a = SparseComplex(steps_[Magnetic] * inverse) * steps_[Electric];
    a.prune(a.coeffs().abs().maxCoeff(), roundingEntry);
  } else {
    // Y has no sparse inverse, so s·b joins the unknowns.
    Triplets left;
    Triplets right;
    addBlock(left, steps_[Magnetic], 0, n, 1);
    addBlock(left, steps_[Electric], n, 0, 1);
    addBlock(left, gains_[Magnetic], n, n, -1);
    addBlock(right, gains_[Electric], 0, 0, 1);
    for (int k = n; k < 2 * n; ++k) right.emplace_back(k, k, 0);
    a = matrixOf(n + n, n + n, left);
    b = matrixOf(n + n, n + n, right);
  }
  const double shift = omega_ * omega_ * shiftOf(section_, omega_);
  const Eigenpairs found = nearestEigenpairs(a, b, shift, count, findsCopies);

  std::vector<int> order(found.values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int k) { return -found.values[k].real(); });
  Eigenpairs modes{{},
                   Eigen::MatrixXcd(n + n + curls_[Electric].rows() + curls_[Magnetic].rows(), order.size()),
                   found.next};
  for (const int k : order) {
    const Eigen::VectorXcd d = found.vectors.col(k).head(n);
    const Eigen::VectorXcd e = gains_[Electric] * d;
    const Eigen::VectorXcd g = omega_ * Eigen::VectorXcd(steps_[Electric] * d);
    modes.vectors.col(sizeOf(modes.values)) << e, g, imaginaryUnit * Eigen::VectorXcd(curls_[Magnetic] * g),
        imaginaryUnit * Eigen::VectorXcd(curls_[Electric] * e);
    modes.values.push_back(found.values[k]);
  }
  return modes;
}

}  // namespace cfmax
