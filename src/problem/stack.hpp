#pragma once

#include "geometry/scene.hpp"
#include "problem/medium.hpp"

namespace cfmax {

struct Problem;

/// Flat layers across one axis. A metal wall that faces an absorbing one is a layer beyond the grid.
struct Stack {
  int axis;
  /// Rising. Each medium lies below the face of its number.
  std::vector<double> faces;
  std::vector<Medium> media;
  /// The regions that make the layers, rising.
  std::vector<int> regions{};

  static Stack uniform(int axis, const Medium& medium) { return {axis, {}, {medium}}; }
  /// A point on a conductor is outside it.
  [[nodiscard]] int layerAt(const Vec3& point) const;
  [[nodiscard]] const Medium& mediumAt(const Vec3& point) const { return media[layerAt(point)]; }
  /// That from which a wave comes that travels with this sign along the axis.
  [[nodiscard]] const Medium& entrance(double sign) const { return sign > 0 ? media.front() : media.back(); }
  /// True where two of its layers meet.
  [[nodiscard]] bool hasFace(const Crossing& crossing) const {
    return isLayer(crossing.before) && isLayer(crossing.after);
  }
  [[nodiscard]] bool isLayer(int region) const {
    return region == 0 || std::ranges::binary_search(regions, region);
  }
};

/// The regions that fill the grid along all other axes.
Stack layersAcross(const Problem& problem, int axis);
/// Those of the first axis that has any, taking regions before walls, and the most nearly along `preferred`
/// first.
Stack layersOf(const Problem& problem, const Vec3& preferred = {0, 1, 2});
/// True for a pec or pmc wall with no data, across from an absorbing one: a ground, or a plane of symmetry.
bool isGround(const Problem& problem, int axis, int side);

}  // namespace cfmax
