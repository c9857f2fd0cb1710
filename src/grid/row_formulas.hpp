#pragma once

#include "formula/program.hpp"
#include "grid/grid.hpp"

namespace cfmax {

/// Evaluates formulas on runs of nodes. A node beyond the edges is read at the one that it is an image of.
class RowFormulas {
 public:
  /// For the nodes of one component within `box`.
  RowFormulas(const Grid& grid, Component c, const IndexBox& box);

  /// Output f at the pth node from `first` goes to out[f·count + p].
  void evaluate(const Program& program, const Index3& first, int count, double time, double* out) const;
  /// Refuses the first of `count` values, those of the nodes from `first`, that is not finite.
  void requireFinite(const double* values, const Index3& first, int count, const Origin& origin) const;

 private:
  [[nodiscard]] Vec3 position(const Index3& index) const;

  int dim_;
  Index3 begin_;
  std::array<std::vector<double>, 3> coordinates_;
};

}  // namespace cfmax
