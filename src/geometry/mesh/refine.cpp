#include <optional>
#include "geometry/mesh/facets.hpp"

namespace cfmax {
namespace {

/// Each round brings the facets four times nearer to the surface.
constexpr int mostRounds = 16;
/// No round takes the mesh beyond this many facets.
constexpr int mostRefinedFacets = 1500000;
/// The sine of the angle below which two normals are one.
constexpr double sameNormal = 1e-3;

/// The middle of the cubic that has an edge's ends, and tangents there that lie in the surface.
struct Arc {
  Vec3 middle;
  Vec3 direction;
};

std::optional<Arc> arcOf(const SmoothFacets& facets, int one, int other, const Smoothing& smoothing) {
  if (facets.bends[one / 3] < 0 && facets.bends[other / 3] < 0) return std::nullopt;
  const Vec3& start = facets.vertices[vertexAt(facets, one)];
  const Vec3 chord = facets.vertices[vertexAt(facets, Edges::nextCorner(one))] - start;
  const auto tangentAt = [&](int corner) {
    const Vec3 m = facets.normalAt(corner);
    const Vec3 n = facets.normalAt(
        vertexAt(facets, other) == vertexAt(facets, corner) ? other : Edges::nextCorner(other));
    // A crease lies in both its surfaces.
    const Vec3 crease = cross(m, n);
    const Vec3 tangent =
        normalized(norm(crease) < sameNormal ? chord - dot(chord, m) * m : dot(chord, crease) * crease);
    const double cosine = dot(tangent, chord) / norm(chord);
    // This length puts the middle on the circle.
    return cosine > std::cos(smoothing.creaseAngle) ? 2 * norm(chord) / (1 + cosine) * tangent : chord;
  };
  const Vec3 first = tangentAt(one);
  const Vec3 last = tangentAt(Edges::nextCorner(one));
  const Vec3 lift = 0.125 * (first - last);
  if (!(norm(lift) > smoothing.tolerance)) return std::nullopt;
  return Arc{start + 0.5 * chord + lift, normalized(1.5 * chord - 0.25 * (first + last))};
}

/// True if the surface over a facet may reach into the window.
bool isInView(const SmoothFacets& facets, int facet, const Box& window) {
  const Vec3 flat = normalized(facets.areaOf(facet));
  double tilt = 0;
  for (int k = 0; k < 3; ++k) tilt = std::max(tilt, norm(facets.normalAt(3 * facet + k) - flat));
  const Box box = facets.boxOf(facet);
  return box.touches(window) || box.grown(tilt * box.diagonal()).touches(window);
}

/// One round. Both facets of an edge split it at the same new vertex.
class Splitter {
 public:
  Splitter(SmoothFacets& facets, const Smoothing& smoothing)
      : old_(facets), arcsOfSides_(facets.normals.size(), -1) {
    const Edges edges(facets);
    for (int e = 0; e < edges.size(); ++e) {
      const auto arc =
          edges[e].size() == 2 ? arcOf(facets, edges[e][0], edges[e][1], smoothing) : std::nullopt;
      const auto isSeen = [&](int side) { return isInView(facets, side / 3, smoothing.window); };
      if (!arc || std::ranges::none_of(edges[e], isSeen)) continue;
      for (const int side : edges[e]) arcsOfSides_[side] = sizeOf(arcs_);
      arcs_.push_back(*arc);
    }
  }

  [[nodiscard]] int newFacets() const { return 2 * sizeOf(arcs_); }

  void apply() {
    for (int facet = 0; facet < old_.size(); ++facet) split(facet);
    next_.vertices = std::move(old_.vertices);
    for (const Arc& arc : arcs_) next_.vertices.push_back(arc.middle);
    next_.curvatures = std::move(old_.curvatures);
    next_.shells = std::move(old_.shells);
    next_.hasOverlaps = old_.hasOverlaps;
    old_ = std::move(next_);
  }

 private:
  struct Corner {
    int vertex;
    SmoothFacets::Stored normal;
  };

  /// Cuts off the corner before each split side, or between two; what is left is a fan.
  void split(int facet) {
    std::array<Corner, 3> corners{};
    std::array<std::optional<Corner>, 3> middles;
    for (int k = 0; k < 3; ++k) {
      const int side = 3 * facet + k;
      corners[k] = {vertexAt(old_, side), old_.normals[side]};
      if (arcsOfSides_[side] < 0) continue;
      const Vec3 mean = old_.normalAt(side) + old_.normalAt(Edges::nextCorner(side));
      const Vec3& direction = arcs_[arcsOfSides_[side]].direction;
      middles[k] = {sizeOf(old_.vertices) + arcsOfSides_[side],
                    SmoothFacets::stored(normalized(mean - dot(mean, direction) * direction))};
    }
    std::vector<Corner>& rest = polygon_;
    rest.clear();
    std::size_t apex = 0;
    for (int k = 0; k < 3; ++k) {
      const std::optional<Corner>& before = middles[(k + 2) % 3];
      const std::optional<Corner>& after = middles[k];
      before&& after ? add(facet, {*before, corners[k], *after}) : rest.push_back(corners[k]);
      if (!after) continue;
      apex = rest.size();
      rest.push_back(*after);
    }
    for (std::size_t k = 1; k + 1 < rest.size(); ++k)
      add(facet, {rest[apex], rest[(apex + k) % rest.size()], rest[(apex + k + 1) % rest.size()]});
  }

  void add(int parent, const std::array<Corner, 3>& corners) {
    next_.corners.push_back({corners[0].vertex, corners[1].vertex, corners[2].vertex});
    for (const Corner& corner : corners) next_.normals.push_back(corner.normal);
    next_.solids.push_back(old_.solids[parent]);
    next_.bends.push_back(old_.bends[parent]);
  }

  SmoothFacets& old_;
  SmoothFacets next_;
  std::vector<int> arcsOfSides_;
  std::vector<Arc> arcs_;
  std::vector<Corner> polygon_;
};

}  // namespace

void refine(SmoothFacets& facets, const Smoothing& smoothing) {
  for (int round = 0; round < mostRounds && !facets.curvatures.empty() && facets.size() < mostRefinedFacets;
       ++round) {
    Splitter splitter(facets, smoothing);
    if (splitter.newFacets() == 0 || facets.size() + splitter.newFacets() > mostRefinedFacets) return;
    splitter.apply();
  }
}

}  // namespace cfmax
