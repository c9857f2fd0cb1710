#pragma once

#include <map>

#include "material/fit_rules.hpp"
#include "material/material_plan.hpp"

namespace cfmax {

/// In cells. Drawn geometry sits on simple fractions of a cell, where rounding, and with it the number of
/// ranks, would decide a comparison. So thresholds are moved off them by this.
inline constexpr double tieBreak = 0.0137;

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
  /// There are no sites if the case wants no patches.
  Survey(const Problem& problem, const Subdomain& subdomain, const MaterialPlan& plan);

  /// The cells of a box within `reach` along each axis of one that a chosen surface crosses, in storage
  /// order.
  [[nodiscard]] std::vector<Index3> cellsNear(const Grid& grid,
                                              const std::function<bool(const SurfaceId&)>& isChosen,
                                              int reach, const IndexBox& within) const;

  /// Those that this rank owns.
  std::vector<Site> sites;
  /// Links that no patch is near.
  std::vector<std::pair<SurfaceId, Vec3>> unserved;
  /// Where lines of nodes cross, up to a few cells beyond the rank.
  struct Point {
    Vec3 place;
    Vec3 normal;
    double curvature;
  };
  std::map<SurfaceId, std::vector<Point>> crossings;
  /// The same surfaces, between the regions that the case draws.
  std::set<SurfaceId> drawn;
  /// For each surface: its least radius of curvature, and the thinnest layer that it bounds.
  struct Extreme {
    double cells = infinity;
    Vec3 place;
    /// The surface there, as the case draws it.
    SurfaceId drawn{};
  };
  std::map<SurfaceId, Extreme> tightest;
  std::map<SurfaceId, Extreme> thinnest;
  /// And a place where it is not along the grid, if it has one.
  std::map<SurfaceId, Extreme> slanted;
};

}  // namespace cfmax
