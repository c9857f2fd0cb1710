#pragma once

#include "material/corners/places.hpp"
#include "material/neighbourhood.hpp"

namespace cfmax {

/// Within this many cells of a tip the corner's own fit closes the stencils.

inline constexpr double cornerZone = 6 + tieBreak;
/// Its nodes reach this far.
inline constexpr double cornerRadius = 9 + tieBreak;
/// In cells: how far a surface may stray from its ray, and how near two tips must be to be one.
inline constexpr double straightness = 0.01;
inline constexpr double sameTip = 0.05;

/// A tip from which straight interfaces run out, in 2-D.
struct Corner {
  Vec3 tip;
  /// The angle at which each sector starts, rising, and its region.
  std::vector<std::pair<double, int>> sectors;
};

/// Collective. Of the tips that all ranks have seen,
/// those that this rank owns and that can have a corner fit.
std::vector<Corner> findCorners(const CorrectionContext& context, std::vector<Vec3> tips);

}  // namespace cfmax
