// Tells the bends of a smooth surface from creases. A false crease costs only the error of the facets, but
// false smoothing can move a long face far, so a doubtful joint is a crease.
#include "geometry/mesh/joints.hpp"

namespace cfmax {
namespace {

/// A vertex with so many bent joints, and no crease, is a hub: a sphere's pole, or a cone's tip.
constexpr int fewestSpokes = 5;

bool isBent(const Joint& joint) { return joint.angle >= flatAngle; }

class CreaseFinder {
 public:
  CreaseFinder(Joints& joints, const Facets& facets, const Smoothing& smoothing)
      : joints_(joints), facets_(facets), smoothing_(smoothing) {
    listJoints();
    findPanels();
    dropLoneBulges();
    findHubs();
    const std::vector<bool> isKink = findKinks(facets, joints, smoothing);
    drop([&](const Joint& joint) { return isKink[joints_.ofSides[joint.sides[0]]]; });
    findTips();
    dropSmallSurfaces();
  }

 private:
  void listJoints() {
    const Edges edges(facets_);
    joints_.list.reserve(edges.size());
    for (int e = 0; e < edges.size(); ++e) {
      if (edges[e].size() != 2) continue;
      const int one = edges[e][0];
      const int other = edges[e][1];
      const Vec3 first = facets_.areaOf(one / 3);
      const Vec3 second =
          (vertexAt(facets_, one) == vertexAt(facets_, other) ? -1 : 1) * facets_.areaOf(other / 3);
      const double angle = std::atan2(norm(cross(first, second)), dot(first, second));
      const double width = std::min(facets_.heightOver(one), facets_.heightOver(other));
      if (width > 0 && angle <= smoothing_.creaseAngle)
        joints_.list.push_back({{one, other}, angle, angle * width});
    }
  }

  void findPanels() {
    DisjointSets panels(facets_.size());
    for (const Joint& joint : joints_.list) {
      if (!isBent(joint)) panels.join(joint.sides[0] / 3, joint.sides[1] / 3);
    }
    for (int facet = 0; facet < facets_.size(); ++facet) {
      const int panel = joints_.panels[facet] = panels.rootOf(facet);
      ++joints_.panelSizes[panel];
      joints_.panelAreas[panel] += norm(facets_.areaOf(facet));
    }
  }

  [[nodiscard]] int panelOf(const Joint& joint, int side) const {
    return joints_.panels[joint.sides[side] / 3];
  }

  template <class IsCrease>
  void drop(IsCrease isCrease) {
    std::erase_if(joints_.list, [&](const Joint& joint) { return isBent(joint) && isCrease(joint); });
    joints_.ofSides.assign(3 * facets_.corners.size(), -1);
    for (int k = 0; k < sizeOf(joints_.list); ++k) {
      for (const int side : joints_.list[k].sides) joints_.ofSides[side] = k;
    }
  }

  /// Those that rounding would move far more than any other joint of their panels.
  void dropLoneBulges() {
    // For each panel: its two largest bulges, towards different neighbours.
    using Bulge = std::pair<double, int>;
    std::vector<std::array<Bulge, 2>> largest(facets_.size());
    for (const Joint& joint : joints_.list) {
      for (int side = 0; side < 2 && isBent(joint); ++side) {
        std::array<Bulge, 2>& known = largest[panelOf(joint, side)];
        const Bulge bulge{joint.bulge, panelOf(joint, 1 - side)};
        Bulge& rival = known[known[0].second == bulge.second ? 0 : 1];
        rival = std::max(rival, bulge);
        if (known[1] > known[0]) std::swap(known[0], known[1]);
      }
    }
    drop([&](const Joint& joint) {
      const auto otherBulge = [&](int side) {
        const std::array<Bulge, 2>& known = largest[panelOf(joint, side)];
        return known[known[0].second == panelOf(joint, 1 - side) ? 1 : 0].first;
      };
      return joint.bulge > mostBulgeRatio * std::max(otherBulge(0), otherBulge(1));
    });
  }

  /// Round a cone that slopes by α, the facets turn by 2π·sin α in all; across its tip the surface turns by
  /// 2α.
  void findHubs() {
    spokes_.resize(facets_.vertices.size());
    for (const Joint& joint : joints_.list) {
      for (const int vertex : endsOf(facets_, joint.sides[0])) {
        spokes_[vertex] += isBent(joint) ? 1 : 0;
        joints_.hubTurns[vertex] += static_cast<float>(joint.angle / std::numbers::pi);
      }
    }
    for (int side = 0; side < sizeOf(joints_.ofSides); ++side) {
      for (const int vertex : endsOf(facets_, side)) {
        if (joints_.ofSides[side] < 0 || spokes_[vertex] < fewestSpokes) joints_.hubTurns[vertex] = 0;
      }
    }
  }

  /// A hub is a tip unless the surface goes on bending beyond its fan. With too few sides for a cone, the fan
  /// is a pyramid.
  void findTips() {
    for (int vertex = 0; vertex < sizeOf(spokes_); ++vertex)
      joints_.isTip[vertex] = joints_.hubTurns[vertex] > 0;
    for (const Joint& joint : joints_.list) {
      for (const int side : joint.sides) {
        const int hub = apexOver(facets_, side);
        if (mostBulgeRatio * joint.bulge > joints_.hubTurns[hub] * facets_.heightOver(side))
          joints_.isTip[hub] = false;
      }
    }
    std::vector<bool> isOfPyramid(facets_.size());
    for (int corner = 0; corner < sizeOf(joints_.ofSides); ++corner) {
      const int vertex = vertexAt(facets_, corner);
      if (joints_.isTip[vertex] && spokes_[vertex] * smoothing_.creaseAngle < twoPi)
        isOfPyramid[joints_.panels[corner / 3]] = true;
    }
    drop(
        [&](const Joint& joint) { return isOfPyramid[panelOf(joint, 0)] && isOfPyramid[panelOf(joint, 1)]; });
  }

  /// Those with too few panels for an arc.
  void dropSmallSurfaces() {
    DisjointSets surfaces(facets_.size());
    for (const Joint& joint : joints_.list) surfaces.join(joint.sides[0] / 3, joint.sides[1] / 3);
    std::vector<int> counts(facets_.size());
    for (int facet = 0; facet < facets_.size(); ++facet)
      counts[surfaces.rootOf(facet)] += joints_.panels[facet] == facet ? 1 : 0;
    drop(
        [&](const Joint& joint) { return counts[surfaces.rootOf(joint.sides[0] / 3)] <= fewestJointsOfArc; });
  }

  Joints& joints_;
  const Facets& facets_;
  const Smoothing& smoothing_;
  /// For each vertex: its bent joints.
  std::vector<int> spokes_;
};

}  // namespace

Joints::Joints(const Facets& facets, const Smoothing& smoothing)
    : panels(facets.size()),
      panelSizes(facets.size()),
      panelAreas(facets.size()),
      isStraight(facets.size()),
      hubTurns(facets.vertices.size()),
      isTip(facets.vertices.size()) {
  const CreaseFinder finder(*this, facets, smoothing);
}

}  // namespace cfmax
