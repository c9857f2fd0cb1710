#include "port/orientation.hpp"
#include <Eigen/Eigenvalues>
#include <numeric>

namespace cfmax {
namespace {

/// Each test gives a mode a number of about 1. Modes are told apart where those differ by this.
constexpr double clearDifference = 0.02;
/// Of the peak, and no round number, which a mode might have at a node.
constexpr double strongField = 0.6137;
/// The second component of E sets the sign only if it has this many times the first one's energy.
constexpr double clearlyLarger = 1.1;

/// For each test: the rows whose square sum it is, for a combination of the modes.
std::vector<Eigen::MatrixXcd> testsOf(const Section& section, double omega, const Eigen::MatrixXcd& modes) {
  const Eigen::MatrixXcd fields = weighedFields(section, modes);
  const std::vector<Section::Row>& rows = section.across[Electric];
  Box window;
  const auto placeOf = [](const Section::Row& row) {
    Vec3 place;
    for (int a = 0; a < 3; ++a)
      place[a] = row.node.index[a] + (Grid::isStaggered(row.node.component, a) ? 0.5 : 0);
    return place;
  };
  for (const Section::Row& row : rows) window.include(placeOf(row));
  std::vector<Eigen::MatrixXcd> tests(5, fields);
  tests[0] = modes.middleRows(2 * fields.rows(), sizeOf(section.along[Electric])) /
             (omega * omega * std::sqrt(std::max(1., section.highestSquareIndex(omega))));
  for (int k = 0; k < sizeOf(rows); ++k) {
    const auto fraction = [&](int a) {
      return (placeOf(rows[k])[a] - window.min[a]) / std::max(1., window.max[a] - window.min[a]);
    };
    const double first = fraction(section.axis == 0 ? 1 : 0);
    const double second = fraction(section.axis == 2 ? 1 : 2);
    tests[1].row(k) *= rows[k].node.component == rows[0].node.component ? 0. : 1.;
    tests[2].row(k) *= std::sqrt(first);
    tests[3].row(k) *= std::sqrt(second);
    tests[4].row(k) *= 4 * std::abs((2 * first - 1) * (2 * second - 1)) *
                           (rows[k].node.component == rows[0].node.component ? 1 : 0.5) +
                       2 * std::abs(2 * first - 1);
  }
  if (section.hasConductor && !section.isClosed()) {
    Eigen::MatrixXcd& atEdge = *tests.insert(tests.begin(), fields);
    const auto edgeRows = static_cast<double>(std::ranges::count(rows, true, &Section::Row::isBesideEdge));
    for (int k = 0; k < sizeOf(rows); ++k)
      atEdge.row(k) *= rows[k].isBesideEdge ? std::sqrt(sizeOf(rows) / edgeRows) : 0.;
  }
  return tests;
}

Eigen::MatrixXcd separate(const Eigen::MatrixXcd& fields, std::span<const Eigen::MatrixXcd> tests,
                          Eigen::MatrixXcd mixing) {
  orthonormalise(fields, mixing);
  if (mixing.cols() == 1 || tests.empty()) return mixing;
  const Eigen::MatrixXcd tested = tests[0] * mixing;
  // The eigenvalues are not negative, so Eigen's order by size is a rising one.
  const Eigen::ComplexEigenSolver<Eigen::MatrixXcd> form(Eigen::MatrixXcd(tested.adjoint() * tested));
  mixing = mixing * form.eigenvectors();
  for (Eigen::Index first = 0, end = 1; end <= mixing.cols(); ++end) {
    if (end < mixing.cols() &&
        std::abs(form.eigenvalues()[end] - form.eigenvalues()[end - 1]) < clearDifference)
      continue;
    mixing.middleCols(first, end - first) =
        separate(fields, tests.subspan(1), mixing.middleCols(first, end - first));
    first = end;
  }
  return mixing;
}

Complex phaseOf(const Section& section, const Eigen::VectorXcd& field) {
  const std::vector<Section::Row>& rows = section.across[Electric];
  const Eigen::Index firsts = std::ranges::count(rows, rows[0].node.component,
                                                 [](const Section::Row& row) { return row.node.component; });
  const Eigen::VectorXcd first = field.head(firsts);
  const Eigen::VectorXcd second = field.tail(field.size() - firsts);
  const Eigen::VectorXcd& larger =
      second.squaredNorm() > clearlyLarger * first.squaredNorm() ? second : first;
  const double strong = strongField * larger.cwiseAbs().maxCoeff();
  const Complex value =
      *std::find_if(larger.begin(), larger.end(), [&](Complex v) { return std::abs(v) >= strong; });
  return value / std::abs(value);
}

}  // namespace

Eigen::MatrixXcd weighedFields(const Section& section, const Eigen::MatrixXcd& modes) {
  Eigen::MatrixXcd fields = modes.topRows(section.pairs());
  for (int k = 0; k < section.pairs(); ++k)
    fields.row(k) *= std::sqrt(std::abs(section.pairing(k, 0) + 3 * section.pairing(k, 1)));
  return fields;
}

void orthonormalise(const Eigen::MatrixXcd& fields, Eigen::MatrixXcd& mixing) {
  Eigen::MatrixXcd mixed = fields * mixing;
  for (Eigen::Index k = 0; k < mixing.cols(); ++k) {
    for (Eigen::Index j = 0; j < k; ++j) {
      const Complex overlap = mixed.col(j).dot(mixed.col(k));
      for (Eigen::MatrixXcd* matrix : {&mixed, &mixing}) matrix->col(k) -= overlap * matrix->col(j);
    }
    const double length = mixed.col(k).norm();
    for (Eigen::MatrixXcd* matrix : {&mixed, &mixing}) matrix->col(k) /= length;
  }
}

Eigen::MatrixXcd orientModes(const Section& section, double omega, const Eigen::MatrixXcd& modes) {
  const Eigen::MatrixXcd fields = weighedFields(section, modes);
  Eigen::MatrixXcd mixing = separate(fields, testsOf(section, omega, modes),
                                     Eigen::MatrixXcd::Identity(modes.cols(), modes.cols()));
  const Eigen::MatrixXcd mixed = fields * mixing;
  for (Eigen::Index k = 0; k < mixing.cols(); ++k) mixing.col(k) /= phaseOf(section, mixed.col(k));
  return mixing;
}

}  // namespace cfmax
