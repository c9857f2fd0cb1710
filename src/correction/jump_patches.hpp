#pragma once

#include "correction/jump_reads.hpp"

namespace cfmax {

/// How reads are shared out among patches.
struct PatchRules {
  /// Cells between patches; 0 gives each node that is read a patch of its own, as in the paper.
  int spacing;
  /// Half the side of a patch.
  double half;
  int degree;
  /// Two pieces of surface have one D if the product of their normals is above this.
  double sameSheet;

  static PatchRules of(const Problem& problem, const Grid& grid, bool wall);
  [[nodiscard]] bool isPerNode() const { return spacing == 0; }
};

/// One fit's worth of a surface.
struct JumpPatch {
  SurfaceId surface;
  Vec3 centre;
  std::vector<SurfacePoint> points;
  std::vector<JumpRead> reads;
};

/// The block of `spacing` cells that a point is in, as its first cell. Its faces are off the grid's lines, so
/// that symmetric geometry does not sit on them.
Index3 blockOf(const Grid& grid, const Vec3& point, int spacing);

/// The patches that this rank owns. They depend on the grid alone, not on how it is split, and each node has
/// one D for each sheet of a surface. `reads` must cover the subdomain and `spacing` + 4 cells around it.
std::vector<JumpPatch> groupIntoPatches(const Problem& problem, const Subdomain& subdomain,
                                        std::vector<JumpRead> reads);

}  // namespace cfmax
