#pragma once

#include <vector>

#include "problem/problem.hpp"

namespace cfmax {

/// A mode of the guide that walls or conductors form along an axis.
struct GuideMode {
  /// Its wave number across the guide, which is that of its cut-off.
  double across;
  /// From 0 to 1: about how much of it a dipole at the given point drives.
  double share;
};

/// The modes of the cross-section through `point`, up to the wave number `highest`. The section is taken as
/// the rectangle or circle that lines from the point find; a side that absorbs leaves the field uniform.
std::vector<GuideMode> guideModes(const Problem& problem, int axis, const Vec3& point,
                                  std::optional<Component> dipole, double highest);

}  // namespace cfmax
