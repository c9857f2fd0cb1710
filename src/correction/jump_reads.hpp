#pragma once

#include "correction/jump_data.hpp"
#include "grid/subdomain.hpp"

namespace cfmax {

/// A stencil reaches across a surface: `target` needs weight × D at the node `source`.
/// Both are nodes of the endless grid.
struct JumpRead {
  Node target;
  Node source;
  double weight;
  SurfaceId surface;
  /// Where the stencil crosses.
  Vec3 anchor;
  Vec3 normal;
  /// The target is a divergence, or a node in a magnetic wall whose value this is.
  bool observed;
};

struct ReadRules {
  /// Also for the stencils of the divergence.
  bool divergence;
  std::function<bool(const SurfaceId&)> hasJump;
  /// A stencil that crosses such a surface is closed by other means, and gives no reads at all.
  std::function<bool(const SurfaceId&)> closedElsewhere;
};

/// The reads of all stencils whose targets lie in a box of the endless grid, and not beyond a wall.
std::vector<JumpRead> findJumpReads(const Grid& grid, const Scene& scene, const IndexBox& box,
                                    const ReadRules& rules);

}  // namespace cfmax
