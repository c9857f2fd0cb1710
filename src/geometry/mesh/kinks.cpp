// Walks over the facets at right angles to a joint, and looks at the profile that this draws. The joint is
// smooth if it is one of several that turn the same way and bulge alike. Only strips and planes are judged
// so: among irregular triangles the turns are too noisy, and the facets too small for false smoothing to
// reach far.
#include "geometry/mesh/joints.hpp"

namespace cfmax {
namespace {

/// A walk crosses an edge, and does not run along it, if the sine between them is at least this.
constexpr double crossingSine = 0.7;
/// Where on an edge a walk starts: off the middle, from which it would hit a vertex.
constexpr double startShare = 0.41;
/// After so many facets with no turn, the profile is straight.
constexpr int mostFacetsInStretch = 64;
/// Relative to the joint's own angle: the least that counts as a turn, and the most within a strip.
constexpr double leastTurn = 0.25;
constexpr double mostTwist = 0.03;
/// A triangle is a strip by itself if it is this many times as high as its base.
constexpr double slenderness = 2;
/// On a circle, however it is sampled, no turn exceeds the sum of its two neighbours. This allows for other
/// arcs.
constexpr double mostTurnRatio = 1.25;
/// Fewer kinks than this, with the creases that they meet, are an accident of the triangles.
constexpr int fewestEdgesInLine = 4;

/// The profile on one side of a joint, as far as it turns the joint's way: `count` turns between stretches.
struct Flank {
  int count = 0;
  std::array<double, fewestJointsOfArc> turns{};
  std::array<double, fewestJointsOfArc> lengths{};
  /// The turn at the pole where it ends, if it does. Beyond that the profile repeats.
  double poleTurn = 0;

  /// Ends it at the first turn that bulges less.
  void trim(double leastBulge) {
    for (int k = 0; k < count; ++k) {
      if (turns[k] * std::min(lengths[k], lengths[k + 1]) >= leastBulge) continue;
      count = k;
      poleTurn = 0;
    }
  }
  [[nodiscard]] double nextTurn() const { return count > 0 ? turns[0] : poleTurn; }
};

class KinkFinder {
 public:
  KinkFinder(const Facets& facets, Joints& joints) : facets_(facets), joints_(joints) {}

  bool isKink(const Joint& joint) {
    if (!liesBetweenStrips(joint)) return false;
    std::array flanks{flankOf(joint, joint.sides[0]), flankOf(joint, joint.sides[1])};
    const double bulge = joint.angle * std::min(flanks[0].lengths[0], flanks[1].lengths[0]);
    for (Flank& flank : flanks) flank.trim(bulge / mostBulgeRatio);
    int count = 1 + flanks[0].count + flanks[1].count;
    if (flanks[0].poleTurn > 0 || flanks[1].poleTurn > 0) count = 2 * count + 1;
    if (count < fewestJointsOfArc ||
        joint.angle > mostTurnRatio * (flanks[0].nextTurn() + flanks[1].nextTurn()))
      return true;
    for (int k = 0; k < 2; ++k) {
      if (flanks[k].nextTurn() == 0) joints_.isStraight[joint.sides[k] / 3] = true;
    }
    return false;
  }

 private:
  struct Stretch {
    double length = 0;
    /// By which the walk enters the next facet at the turn; −1 if there is none.
    int side = -1;
  };

  [[nodiscard]] double angleAt(int side) const {
    return joints_.ofSides[side] < 0 ? infinity : joints_.list[joints_.ofSides[side]].angle;
  }
  [[nodiscard]] int across(int side) const {
    const std::array<int, 2>& sides = joints_.list[joints_.ofSides[side]].sides;
    return sides[0] + sides[1] - side;
  }
  /// The unit vector in a facet, away from one of its sides.
  [[nodiscard]] Vec3 inward(int side) const {
    return normalized(cross(facets_.areaOf(side / 3), facets_.chordOf(side)));
  }
  /// Towards the centre of curvature.
  [[nodiscard]] Vec3 bendAt(int side) const { return inward(side) + inward(across(side)); }

  [[nodiscard]] bool liesBetweenStrips(const Joint& joint) const {
    const auto isStrip = [&](int side) {
      const int next = Edges::nextCorner(side);
      return joints_.isInPolygon(side / 3) ||
             std::min(angleAt(next), angleAt(Edges::nextCorner(next))) < mostTwist * joint.angle ||
             facets_.heightOver(side) > slenderness * norm(facets_.chordOf(side));
    };
    const auto [one, other] = joint.sides;
    const double ratio = joints_.panelArea(one / 3) / joints_.panelArea(other / 3);
    return (isStrip(one) || ratio < 1 / planeRatio) && (isStrip(other) || ratio > planeRatio) &&
           (isStrip(one) || isStrip(other));
  }

  /// From a side to the next turn. The walk glances off the rims of its strip.
  [[nodiscard]] Stretch walk(int side, double leastAngle) const {
    Vec3 point = facets_.corner(side / 3, side) + startShare * facets_.chordOf(side);
    Vec3 direction = inward(side);
    double length = 0;
    for (int count = 0; count < mostFacetsInStretch; ++count) {
      double distance = infinity;
      int exit = -1;
      for (int k = Edges::nextCorner(side); k != side; k = Edges::nextCorner(k)) {
        const Vec3 in = inward(k);
        const double reach = dot(facets_.corner(k / 3, k) - point, in) / dot(direction, in);
        if (dot(direction, in) < 0 && reach < distance) std::tie(distance, exit) = std::pair(reach, k);
      }
      if (exit < 0) break;
      length += distance;
      point = point + distance * direction;
      const double sine = -dot(direction, inward(exit));
      const bool isCrease = joints_.ofSides[exit] < 0;
      if (sine >= crossingSine && angleAt(exit) >= leastAngle) return {length, isCrease ? -1 : across(exit)};
      const bool glances =
          isCrease || (sine < crossingSine && angleAt(exit) >= flatAngle && joints_.isInPolygon(exit / 3));
      side = glances ? exit : across(exit);
      direction = direction + sine * (inward(exit) + inward(side));
    }
    return {length};
  }

  [[nodiscard]] Flank flankOf(const Joint& joint, int side) const {
    Flank flank;
    while (true) {
      const double hubTurn = joints_.hubTurns[apexOver(facets_, side)];
      const bool isPole = hubTurn > leastTurn * joint.angle && hubTurn < mostTurnRatio * angleAt(side);
      const Stretch stretch =
          isPole ? Stretch{facets_.heightOver(side)} : walk(side, leastTurn * joint.angle);
      flank.lengths[flank.count] = stretch.length;
      if (isPole) flank.poleTurn = hubTurn;
      if (stretch.side < 0 || flank.count + 1 == fewestJointsOfArc ||
          dot(bendAt(side), bendAt(stretch.side)) < 0)
        return flank;
      side = stretch.side;
      flank.turns[flank.count++] = angleAt(side);
    }
  }

  const Facets& facets_;
  Joints& joints_;
};

}  // namespace

std::vector<bool> findKinks(const Facets& facets, Joints& joints, const Smoothing& smoothing) {
  KinkFinder finder(facets, joints);
  std::vector<bool> isKink(joints.list.size());
  for (int k = 0; k < sizeOf(isKink); ++k) {
    const Joint& joint = joints.list[k];
    const double width = std::max(facets.heightOver(joint.sides[0]), facets.heightOver(joint.sides[1]));
    isKink[k] =
        joint.angle >= flatAngle && joint.angle * width > 8 * smoothing.tolerance && finder.isKink(joint);
  }
  DisjointSets lines(sizeOf(facets.vertices));
  std::vector<int> starts;
  for (int side = 0; side < sizeOf(joints.ofSides); ++side) {
    if (joints.ofSides[side] >= 0 && !isKink[joints.ofSides[side]]) continue;
    const auto [start, end] = endsOf(facets, side);
    lines.join(start, end);
    starts.push_back(start);
  }
  std::vector<int> sides(facets.vertices.size());
  for (const int vertex : starts) ++sides[lines.rootOf(vertex)];
  for (int k = 0; k < sizeOf(isKink); ++k)
    isKink[k] =
        isKink[k] && sides[lines.rootOf(vertexAt(facets, joints.list[k].sides[0]))] >= 2 * fewestEdgesInLine;
  return isKink;
}

}  // namespace cfmax
