#pragma once

#include "material/survey.hpp"

namespace cfmax {

/// Where an edge that runs along an axis pierces a plane of nodes. In 2-D that is a corner.
struct EdgeSection {
  int axis;
  /// The plane holds this field's two components across the axis.
  Field field;
  Vec3 tip;
  /// The angle at which each sector starts, rising from the axis after `axis`, and its region.
  std::vector<std::pair<double, int>> sectors;
};

/// Those of conservative surfaces near a rank, each once.
std::vector<EdgeSection> findEdgeSections(const Problem& problem, const Grid& grid, const Survey& survey,
                                          const MaterialPlan& plan);

}  // namespace cfmax
