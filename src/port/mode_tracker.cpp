#include <Eigen/LU>
#include <map>
#include <numeric>
#include "port/mode_band.hpp"
#include "port/mode_solver.hpp"
#include "port/orientation.hpp"

namespace cfmax {
namespace {

/// Modes are one family if their eigenvalues differ by less than this part. The grid splits a round guide's
/// so little.
constexpr double sameEigenvalue = 4e-4;
/// Near a cut-off, that part is of this fraction of the highest eigenvalue.
constexpr double leastScale = 0.1;
/// With less of its energy in the space of its neighbour in frequency, a mode is looked for farther down.
constexpr double goodOverlap = 0.8;
/// The band's nodes are doubled until the series are this good, or have this degree.
constexpr double seriesTolerance = 1e-5;
constexpr int highestDegree = 32;
/// Solves for one family at one frequency.
constexpr int mostGuesses = 4;

/// The modes at one frequency.
struct Sample {
  std::vector<Complex> values;
  Eigen::MatrixXcd vectors;
};

class ModeTracker {
 public:
  ModeTracker(const Section& section, int count, double lowest, double highest)
      : section_(section), band_{lowest, highest, {}, 0, 0} {
    findFamilies(count);
    for (int degree = 2; degree <= highestDegree && (degree == 2 || band_.error > seriesTolerance);
         degree *= 2) {
      for (int node = 0; node <= highestDegree; node += highestDegree / degree) {
        if (!samples_.contains(node)) samples_.emplace(node, follow(node));
      }
      fit(degree);
    }
  }

  [[nodiscard]] const ModeBand& band() const { return band_; }

 private:
  struct Family {
    int first;
    int size;
  };
  /// The last solve at a frequency, which the next family may share.
  struct Solve {
    std::optional<ModeSolver> solver;
    Eigenpairs modes;
  };

  [[nodiscard]] double omegaAt(int node) const {
    const double x = std::sin(std::numbers::pi * (0.5 - 1. * node / highestDegree));
    return section_.omegaOf(std::lerp(band_.lowest, band_.highest, (x + 1) / 2));
  }
  [[nodiscard]] double boundAt(double omega) const {
    return omega * omega * section_.highestSquareIndex(omega);
  }

  void findFamilies(int count) {
    constexpr int middle = highestDegree / 2;
    const double omega = omegaAt(middle);
    Solve solve;
    solve.modes = solve.solver.emplace(section_, omega, boundAt(omega)).solve(count, true);
    const std::vector<Complex>& values = solve.modes.values;
    const auto isCopy = [&](int k) {
      return k < sizeOf(values) &&
             std::abs(values[k] - values[k - 1]) <
                 sameEigenvalue * std::max(std::abs(values[k]), leastScale * boundAt(omega));
    };
    while (tracked_ < count) {
      Family& family = families_.emplace_back(Family{tracked_, 1});
      while (isCopy(++tracked_)) ++family.size;
    }
    band_.nextEigenvalue =
        std::max(solve.modes.next, tracked_ < sizeOf(values) ? values[tracked_].real() : -infinity);
    Sample rough{{values.begin(), values.begin() + tracked_}, solve.modes.vectors.leftCols(tracked_)};
    for (const Family& family : families_) {
      const Eigen::MatrixXcd modes = rough.vectors.middleCols(family.first, family.size);
      rough.vectors.middleCols(family.first, family.size) = modes * orientModes(section_, omega, modes);
    }
    reference_ = weighedFields(section_, rough.vectors);
    samples_.emplace(middle, match(omega, rough, std::move(solve)));
  }

  Sample follow(int node) {
    const auto& [from, near] = *std::ranges::min_element(samples_, {}, [&](const auto& known) {
      return std::abs(known.first - node) + std::abs(known.first - highestDegree / 2) / (1. + highestDegree);
    });
    Sample guess = near;
    for (Complex& value : guess.values) value += boundAt(omegaAt(node)) - boundAt(omegaAt(from));
    return match(omegaAt(node), guess, {});
  }

  /// The candidates that lie most in the space of some modes, and the least part of their energy that does.
  [[nodiscard]] std::pair<std::vector<int>, double> closest(const Eigen::MatrixXcd& known,
                                                            const Eigenpairs& candidates) const {
    const Eigen::MatrixXcd fields = weighedFields(section_, known);
    Eigen::MatrixXcd mixing = Eigen::MatrixXcd::Identity(known.cols(), known.cols());
    orthonormalise(fields, mixing);
    const Eigen::MatrixXcd others = weighedFields(section_, candidates.vectors);
    const Eigen::MatrixXcd overlaps = Eigen::MatrixXcd(fields * mixing).adjoint() * others;
    const auto partOf = [&](int k) { return overlaps.col(k).squaredNorm() / others.col(k).squaredNorm(); };
    std::vector<int> order(candidates.values.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), partOf);
    order.resize(known.cols());
    return {order, partOf(order.back())};
  }

  /// The modes that go on from those of `sample`, whose eigenvalues are guesses.
  Sample match(double omega, Sample sample, Solve solve) const {
    const bool hasCopies = sizeOf(families_) < tracked_;
    for (const Family& family : families_) {
      const Eigen::MatrixXcd known = sample.vectors.middleCols(family.first, family.size);
      double guess = sample.values[family.first].real();
      std::vector<int> chosen;
      for (int round = 0; round < mostGuesses && (round == 0 || !solve.solver->holdsFor(guess)); ++round) {
        if (!solve.solver || !solve.solver->holdsFor(guess))
          solve.modes = solve.solver.emplace(section_, omega, guess).solve(tracked_, hasCopies);
        if (closest(known, solve.modes).second < goodOverlap)
          solve.modes = solve.solver->solve(2 * tracked_ + 4, true);
        chosen = closest(known, solve.modes).first;
        guess = solve.modes.values[chosen[0]].real();
      }
      Eigen::MatrixXcd found(known.rows(), family.size);
      for (int k = 0; k < family.size; ++k) found.col(k) = solve.modes.vectors.col(chosen[k]);
      // The combinations whose parts along the middle's modes are 1 and 0 are analytic in the frequency.
      const Eigen::MatrixXcd parts =
          Eigen::MatrixXcd(reference_.middleCols(family.first, family.size)).adjoint() *
          weighedFields(section_, found);
      const Eigen::MatrixXcd mixing = parts.inverse();
      sample.vectors.middleCols(family.first, family.size) = found * mixing;
      for (int m = 0; m < family.size; ++m) {
        sample.values[family.first + m] = 0;
        for (int k = 0; k < family.size; ++k)
          sample.values[family.first + m] += parts(m, k) * solve.modes.values[chosen[k]] * mixing(k, m);
      }
    }
    return sample;
  }

  void fit(int degree) {
    band_.modes.clear();
    band_.error = 0;
    for (const Family& family : families_) {
      for (int m = family.first; m < family.first + family.size; ++m)
        band_.modes.push_back(seriesOf(m, family.first, degree));
    }
  }

  ModeBand::Series seriesOf(int mode, int family, int degree) {
    ModeBand::Series series{{}, {}, family};
    const int pairs = section_.pairs();
    const double omega = omegaAt(highestDegree / 2);
    std::vector<double> sizes;
    for (int k = 0; k <= degree; ++k) {
      Complex value = 0;
      Eigen::VectorXcd term = Eigen::VectorXcd::Zero(samples_.at(0).vectors.rows());
      for (int j = 0; j <= degree; ++j) {
        const Sample& sample = samples_.at(j * highestDegree / degree);
        const double weight = std::cos(std::numbers::pi * j * k / degree) * (j % degree == 0 ? 1 : 2) /
                              (k % degree == 0 ? 2 : 1) / degree;
        value += weight * sample.values[mode];
        term += weight * sample.vectors.col(mode);
      }
      series.eigenvalue.push_back(value);
      series.fields.emplace_back(term.begin(), term.end());
      sizes.push_back(std::max({term.head(pairs).norm(),
                                term.segment(pairs, pairs).norm() / std::max(boundAt(omega), omega * omega),
                                std::abs(value) / std::max(boundAt(omega), omega * omega)}));
    }
    // The next term, if they go on falling as they do.
    const double last = sizes[degree];
    band_.error = std::max(band_.error, last == 0 ? 0 : last * std::min(1., last / sizes[degree - 1]));
    return series;
  }

  const Section& section_;
  ModeBand band_;
  std::vector<Family> families_;
  int tracked_ = 0;
  Eigen::MatrixXcd reference_;
  /// By Chebyshev–Lobatto node of the highest degree.
  std::map<int, Sample> samples_;
};

}  // namespace

ModeBand findModeBand(const Section& section, int count, double lowest, double highest) {
  return ModeTracker(section, count, lowest, highest).band();
}

}  // namespace cfmax
