#include "material/patches/patch_tables.hpp"

#include "correction/history.hpp"

namespace cfmax {

PatchTables::PatchTables(const CorrectionContext& context, Focus focus)
    : problem_(context.problem),
      focus_(focus),
      rules_(FitRules::of(context.grid().dim(), focus)),
      space_(context.grid(), rules_.degree, 0.6 * rules_.radius * context.grid().largestSpacing()),
      timeUnit_(context.lattice(false).spacing()) {
  const Grid& grid = context.grid();

  const auto distanceOf = [&](const Node& node) {
    return std::round(1e6 * norm(grid.inCells(grid.offsetOf(node)))) / 1e6;
  };
  Matrix gram = Matrix::Zero(space_.size(), space_.size());
  for (const Component c : grid.components()) {
    std::vector<Node> around;
    forEach(IndexBox().grown(haloWidth, grid.dim()), [&](const Index3& i) {
      if (distanceOf({c, i}) < rules_.radius + 1e-3) around.push_back({c, i});
    });
    std::stable_sort(around.begin(), around.end(),
                     [&](const Node& a, const Node& b) { return distanceOf(a) < distanceOf(b); });
    std::vector<Vec3> offsets;
    const int first = sizeOf(nodes_);
    for (const Node& node : around) {
      numbers_[node] = sizeOf(nodes_);
      nodes_.push_back(node);
      offsets.push_back(grid.offsetOf(node));
      squaredWeights_.push_back(rules_.squaredWeightAt(distanceOf(node)));
    }
    const Matrix values = space_.valuesAt(offsets);
    components_.push_back({c, first, sizeOf(around), values, values.transpose()});
    gram.block(space_.startOf(c), space_.startOf(c), space_.terms(), space_.terms()) = product(
        values.transpose(), Vector::Map(&squaredWeights_[first], values.rows()).asDiagonal() * values);
  }
  // Monomials that differ in parity along an axis have a product of exactly zero.
  const Monomials& monomials = space_.monomials();
  for (Eigen::Index i = 0; i < gram.rows(); ++i) {
    for (Eigen::Index j = 0; j < gram.cols(); ++j) {
      const Index3& one = monomials.exponents(static_cast<int>(i % space_.terms()));
      const Index3& other = monomials.exponents(static_cast<int>(j % space_.terms()));
      if ((((one[0] ^ other[0]) | (one[1] ^ other[1]) | (one[2] ^ other[2])) & 1) != 0) gram(i, j) = 0;
    }
  }
  const Matrix basis = product(
      space_.basis(), orthonormaliser(product(space_.basis().transpose(), product(gram, space_.basis()))));
  const Eigen::Index electricTerms =
      space_.terms() * std::count_if(grid.components().begin(), grid.components().end(),
                                     [](Component c) { return fieldOf(c) == Electric; });
  fields_ = {{{0, electricTerms, 0, space_.basisSize(Electric), {}, {}},
              {electricTerms,
               space_.size() - electricTerms,
               space_.basisSize(Electric),
               space_.basisSize(Magnetic),
               {},
               {}}}};
  for (OfField& of : fields_) {
    of.basis = basis.block(of.firstTerm, of.firstUnknown, of.terms, of.unknowns);
    of.transposed = of.basis.transpose();
  }
}

Node PatchTables::nodeAt(int number, const Index3& centre) const {
  const auto& [c, i] = nodes_[number];
  return {c, {i[0] + centre[0], i[1] + centre[1], i[2] + centre[2]}};
}

int PatchTables::numberOf(const Node& node, const Index3& centre) const {
  const auto& [c, i] = node;
  const auto found = numbers_.find({c, {i[0] - centre[0], i[1] - centre[1], i[2] - centre[2]}});
  return found == numbers_.end() ? -1 : found->second;
}

const Series& PatchTables::seriesIn(int region, bool withLoss) const {
  Medium medium = problem_.regions[region].medium;
  if (!withLoss) medium.sigma = 0;
  Series& series = series_[{medium.epsilon, medium.mu, medium.sigma}];
  if (!series.empty()) return series;
  series.emplace_back(Matrix::Zero(space_.size(), unknowns()));
  for (const OfField& of : fields_)
    series[0].block(of.firstTerm, of.firstUnknown, of.terms, of.unknowns) = of.basis;
  for (int n = 1; n < orders(); ++n) series.push_back(space_.rate(medium, timeUnit_ / n, series.back()));
  return series;
}

}  // namespace cfmax
