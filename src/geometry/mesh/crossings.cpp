#include <map>
#include <optional>
#include <set>
#include "geometry/mesh/facets.hpp"
#include "support/disjoint_sets.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// Relative to the mesh's size, or its distance from the origin: facets that pass through each other by less
/// touch.
constexpr double touchingDepth = 2e-6;
/// So many facets of each shell are asked which other shells they lie in.
constexpr int probesPerShell = 24;
/// Where on a facet that is asked: off its lines of symmetry.
constexpr Vec3 probeShares{0.2871, 0.3319, 0.381};

/// The ends of the segment in which a facet passes through another's plane; none unless it has corners clear
/// of the plane on both sides.
std::optional<std::array<Vec3, 2>> passage(const Facets& facets, int facet, int other, double depth) {
  const Vec3 area = facets.areaOf(other);
  const double clear = depth * norm(area);
  Vec3 heights;
  for (int k = 0; k < 3; ++k) heights[k] = dot(facets.corner(facet, k) - facets.corner(other, 0), area);
  if (!(std::ranges::min(heights) < -clear && std::ranges::max(heights) > clear)) return std::nullopt;
  std::array<Vec3, 2> ends;
  for (int k = 0, count = 0; k < 3; ++k) {
    const double next = heights[(k + 1) % 3];
    if ((heights[k] > 0) == (next > 0)) continue;
    ends[count++] = facets.corner(facet, k) + heights[k] / (heights[k] - next) *
                                                  (facets.corner(facet, k + 1) - facets.corner(facet, k));
  }
  return ends;
}

/// Möller's test: both segments lie on one line, and must overlap there.
std::optional<Vec3> crossingOf(const Facets& facets, int one, int other, double depth) {
  const auto first = passage(facets, one, other, depth);
  const auto second = first ? passage(facets, other, one, depth) : std::nullopt;
  if (!first || !second) return std::nullopt;
  const Vec3 start = (*first)[0];
  const Vec3 along = normalized((*first)[1] - start);
  const auto [low, high] = std::minmax({dot((*second)[0] - start, along), dot((*second)[1] - start, along)});
  const double from = std::max(low, 0.);
  const double to = std::min(high, norm((*first)[1] - start));
  return to - from > depth ? std::optional(start + (from + to) / 2 * along) : std::nullopt;
}

class CrossingSearch {
 public:
  explicit CrossingSearch(Facets& facets) : facets_(facets), tree_(facets.tree()), shells_(facets.size()) {
    const Box box = tree_.bounds();
    depth_ = touchingDepth * std::max({box.diagonal(), norm(box.min), norm(box.max)});
    findShells();
    compareFacets();
    compareShells();
    if (!solidsOverlap_) std::ranges::fill(facets.solids, 0);
  }

 private:
  /// A solid that is not closed by itself is one face of a larger one, as meshing programs write them.
  void findShells() {
    DisjointSets joined(sizeOf(facets_.vertices));
    for (const Index3& corners : facets_.corners) {
      joined.join(corners[0], corners[1]);
      joined.join(corners[0], corners[2]);
    }
    const Edges edges(facets_);
    bool areClosed = true;
    for (int e = 0; e < edges.size() && areClosed; ++e) {
      const auto solidOf = [&](int side) { return facets_.solids[side / 3]; };
      areClosed = std::ranges::count(edges[e], solidOf(edges[e][0]), solidOf) % 2 == 0;
    }
    if (!areClosed) std::ranges::fill(facets_.solids, 0);
    std::map<std::pair<int, int>, int> numbers;
    for (int facet = 0; facet < facets_.size(); ++facet) {
      const auto [entry, isNew] = numbers.try_emplace(
          {joined.rootOf(facets_.corners[facet][0]), facets_.solids[facet]}, sizeOf(members_));
      if (isNew) members_.emplace_back();
      members_[shells_[facet] = entry->second].push_back(facet);
    }
  }

  void noteOverlap(int one, int other, const Vec3& place) {
    if (facets_.solids[one] == facets_.solids[other])
      refuse(
          "the mesh crosses itself near {}; unite its bodies in the CAD program, or give each a file and a "
          "region",
          formatPoint(place, 3));
    solidsOverlap_ = true;
  }

  void compareFacets() {
    // In the tree's order, so that one query finds the last one's branches in the cache.
    tree_.forEachNear(tree_.bounds(), [&](int facet) {
      tree_.forEachNear(facets_.boxOf(facet), [&](int other) {
        if (other <= facet) return;
        if (const auto place = crossingOf(facets_, facet, other, depth_)) noteOverlap(facet, other, *place);
      });
    });
  }

  /// The other shells that hold a point just inside a facet's own; none if its shell is too thin to tell.
  [[nodiscard]] std::optional<std::set<int>> shellsAround(int facet) const {
    Vec3 point;
    for (int k = 0; k < 3; ++k) point = point + probeShares[k] * facets_.corner(facet, k);
    const int axis = longestAxis(facets_.areaOf(facet));
    const double step = 4 * depth_;
    const std::vector<Piercing> hits = pierce(facets_, tree_, {axis, point, point[axis], point[axis] + step});
    for (const double at : {point[axis] - step, point[axis] + step}) {
      std::set<int> within;
      for (const Piercing& hit : hits) {
        if (hit.at < at && within.erase(shells_[hit.facet]) == 0) within.insert(shells_[hit.facet]);
      }
      if (within.erase(shells_[facet]) == 1) return within;
    }
    return std::nullopt;
  }

  /// Bodies whose sides are flush can overlap with no facet passing through another. One is then partly in
  /// the other.
  void compareShells() {
    for (const std::vector<int>& shell : members_) {
      std::optional<std::set<int>> first;
      for (std::size_t k = 0; k < shell.size() && members_.size() > 1;
           k += 1 + shell.size() / probesPerShell) {
        const std::optional<std::set<int>> around = shellsAround(shell[k]);
        if (!first) first = around;
        if (!first || !around) continue;
        std::vector<int> changed;
        std::ranges::set_symmetric_difference(*first, *around, std::back_inserter(changed));
        for (const int other : changed) noteOverlap(shell[k], members_[other][0], facets_.centreOf(shell[k]));
      }
    }
  }

  Facets& facets_;
  BoxTree tree_;
  double depth_;
  /// For each facet, and the facets of each.
  std::vector<int> shells_;
  std::vector<std::vector<int>> members_;
  bool solidsOverlap_ = false;
};

}  // namespace

void refuseCrossings(Facets& facets) { const CrossingSearch search(facets); }

}  // namespace cfmax
