#pragma once

#include "geometry/box_tree.hpp"
#include "grid/grid.hpp"

namespace cfmax {

/// In the real grid, and on a lattice fine enough to hide the rounding by which ranks differ.
Vec3 canonicalPlace(const Grid& grid, Vec3 point);
/// In cells, to the nearest of a point's periodic images.
double cellsApart(const Grid& grid, const Vec3& a, const Vec3& b);

/// A real cell near the place, and the same one for estimates of it that differ by rounding.
Node cellNaming(const Grid& grid, const Vec3& place);

/// Places of the real grid, of which those near a point are found in logarithmic time.
class Places {
 public:
  Places(const Grid& grid, std::vector<Vec3> places);

  /// Those within so many cells of the point or of its periodic images.
  [[nodiscard]] std::vector<Vec3> near(const Vec3& point, double cells) const;

 private:
  const Grid* grid_;
  std::vector<Vec3> places_;
  BoxTree tree_;
};

}  // namespace cfmax
