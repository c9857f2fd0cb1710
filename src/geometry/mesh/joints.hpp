#pragma once

#include "geometry/mesh/facets.hpp"
#include "support/disjoint_sets.hpp"

namespace cfmax {

/// In radians: facets that turn by less are one flat *panel*.
inline constexpr double flatAngle = 3e-4;
/// An arc has at least so many joints in a row. Fewer are a taper, a chamfer or a low roof.
inline constexpr int fewestJointsOfArc = 5;
/// Joints belong to one smooth surface only if their bulges are within this ratio.
inline constexpr double mostBulgeRatio = 6;
/// A straight panel with this many times the area of its neighbours keeps its normal.
inline constexpr double planeRatio = 4;

/// An edge between just two facets.
struct Joint {
  std::array<int, 2> sides;
  double angle;
  /// The angle times the narrower facet's width. A smooth surface would stand off by an eighth of it.
  double bulge;
};

/// The edges across which the surface that the facets sample is smooth. All others are creases.
struct Joints {
  Joints(const Facets& facets, const Smoothing& smoothing);

  [[nodiscard]] bool isInPolygon(int facet) const { return panelSizes[panels[facet]] > 1; }
  [[nodiscard]] double panelArea(int facet) const { return panelAreas[panels[facet]]; }

  std::vector<Joint> list;
  /// For each side: its place in the list, or −1 at a crease.
  std::vector<int> ofSides;
  /// For each facet: its panel's first. By that: the number of facets, and twice the area.
  std::vector<int> panels;
  std::vector<int> panelSizes;
  std::vector<double> panelAreas;
  /// For each facet: true if an arc ends at it, and the surface goes on straight.
  std::vector<bool> isStraight;
  /// For each vertex: by how much the surface turns across it if it is the hub of a closed fan, and else 0.
  std::vector<float> hubTurns;
  /// For each vertex: true at the tip of a cone, which has no normal.
  std::vector<bool> isTip;
};

/// For each joint: true if it lies in a line where straight pieces meet, such as a tube and a cone. Sets
/// `isStraight`.
std::vector<bool> findKinks(const Facets& facets, Joints& joints, const Smoothing& smoothing);

}  // namespace cfmax
