#pragma once

#include <map>

#include "material/fit_rules.hpp"
#include "material/material_plan.hpp"

namespace cfmax {

/// A stencil that reads across a surface between unequal media. Nodes are those of the endless grid.
struct CutLink {
  Node target;
  Node source;
  int axis;
  double weight;
  SurfaceId surface;
  /// The last point of the half-cell lattice before the first surface of any kind.
  Index3 foothold;
};

/// Where a patch stands.
struct Site {
  /// A corner of the cells, so that all patches share their tables.
  Index3 centre;
  /// The surface that it stands for, in cells.
  double area;
  /// The links that it closes.
  std::vector<CutLink> links;
};

/// The surfaces between unequal media near a rank. It depends on the grid alone, not on how that is split.
struct Survey {
  Survey(const Problem& problem, const Subdomain& subdomain, const MaterialPlan& plan);

  /// Those that this rank owns.
  std::vector<Site> sites;
  /// Links that no patch is near.
  std::vector<std::pair<SurfaceId, Vec3>> unserved;
  /// Where lines of nodes cross, up to a few cells beyond the rank.
  std::map<SurfaceId, std::vector<Vec3>> crossings;
};

}  // namespace cfmax
