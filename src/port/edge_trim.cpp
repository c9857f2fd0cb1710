#include "port/edge_trim.hpp"

namespace cfmax {
namespace {

/// Of the largest entry: what is added to the diagonal, since some of the conditions repeat others.
constexpr double regularisation = 1e-11;
/// Of a line's power: with less left, the edge is one of its conductors.
constexpr double leastKept = 0.25;

}  // namespace

EdgeTrim::EdgeTrim(const Section& section) : section_(section) {
  for (const Field field : bothFields) {
    Projection& projection = projections_[field];
    projection.isFree.resize(section.pairs());
    for (int k = 0; k < section.pairs(); ++k)
      projection.isFree[k] = section.across[field][k].isBesideEdge ? 0 : 1;
    const std::vector<Section::Row>& rows = section.along[dual(field)];
    std::vector<Eigen::Triplet<double>> entries;
    projection.isInner.setOnes(sizeOf(rows));
    for (int k = 0; k < sizeOf(rows); ++k) {
      for (const Section::Entry& read : rows[k].reads) {
        entries.emplace_back(k, read.column, read.value);
        projection.isInner[k] *= projection.isFree[read.column];
      }
    }
    projection.curl.resize(sizeOf(rows), section.pairs());
    projection.curl.setFromTriplets(entries.begin(), entries.end());
    if (entries.empty()) continue;
    const Sparse free = projection.curl * projection.isFree.asDiagonal();
    projection.factors.setShift(regularisation * projection.curl.coeffs().square().maxCoeff());
    projection.factors.compute(free * Sparse(free.transpose()));
  }
}

Eigen::VectorXd EdgeTrim::Projection::of(const Eigen::VectorXd& field) const {
  Eigen::VectorXd kept = isFree.cwiseProduct(field);
  if (curl.nonZeros() == 0) return kept;
  const Eigen::VectorXd multipliers =
      factors.solve(Eigen::VectorXd(isInner.cwiseProduct(curl * field) - curl * kept));
  return kept + isFree.cwiseProduct(Eigen::VectorXd(curl.transpose() * multipliers));
}

Complex EdgeTrim::flowOf(const Eigen::VectorXcd& e, const Eigen::VectorXcd& h) const {
  Complex sum = 0;
  for (int k = 0; k < section_.pairs(); ++k)
    sum += (section_.pairing(k, 0) + 3 * section_.pairing(k, 1)) * e[k] * h[k];
  return sum;
}

std::pair<Eigen::VectorXcd, Complex> EdgeTrim::projected(const Eigen::VectorXcd& mode, Field field) const {
  const Eigen::Index n = section_.pairs();
  const Eigen::VectorXcd given = mode.segment(field * n, n);
  const Eigen::VectorXcd other = mode.segment(dual(field) * n, n);
  Eigen::VectorXcd kept(n);
  kept.real() = projections_[field].of(given.real());
  kept.imag() = projections_[field].of(given.imag());
  return {kept, flowOf(kept, other) / flowOf(given, other)};
}

bool EdgeTrim::returnsInEdge(const Eigen::VectorXcd& mode) const {
  return !(std::abs(projected(mode, Magnetic).second) > leastKept);
}

// The projections lower the voltage and the current. The voltage is put back. With the current put back too,
// the impedance would be that within an electric edge, and as it is, that within a magnetic one. The open
// line's lies midway.
Eigen::VectorXcd EdgeTrim::trimmed(Eigen::VectorXcd mode) const {
  if (returnsInEdge(mode)) return mode;
  const auto [e, voltage] = projected(mode, Electric);
  const auto [h, current] = projected(mode, Magnetic);
  if (!(std::abs(voltage) > leastKept)) return mode;
  mode.head(e.size()) = e / voltage;
  mode.segment(e.size(), h.size()) = h / std::sqrt(current);
  return mode;
}

}  // namespace cfmax
