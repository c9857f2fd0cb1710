#pragma once

#include "material/neighbourhood.hpp"

namespace cfmax {

/// Within this many cells of a tip the corner's own fit closes the stencils. The odd fractions keep nodes off
/// the rims.
inline constexpr double cornerZone = 6.0137;
/// Its nodes reach this far.
inline constexpr double cornerRadius = 9.0137;

/// A tip from which straight interfaces run out, in 2-D.
struct Corner {
  Vec3 tip;
  /// The angle at which each sector starts, rising, and its region.
  std::vector<std::pair<double, int>> sectors;
};

/// Nothing unless all surfaces near the tip are rays from it, between lossless media and with no data on
/// them.
std::optional<Corner> describeCorner(const CorrectionContext& context, const Vec3& tip);

/// Fits the wedge basis around each corner, steps the fit exactly and the remainder by the plain stencil, and
/// damps the remainder. Collective; each rank gives its own corners.
void addCornerFits(const CorrectionContext& context, const std::vector<Corner>& corners,
                   const std::vector<IncidentWave>& waves, Forcing& forcing);

/// In cells, to the nearest of a point's periodic images.
double cellsApart(const Grid& grid, const Vec3& a, const Vec3& b);

}  // namespace cfmax
