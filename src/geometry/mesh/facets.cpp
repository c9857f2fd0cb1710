#include "geometry/mesh/facets.hpp"
#include <numeric>

namespace cfmax {
namespace {

constexpr int facetsInLeaf = 4;

}  // namespace

Box Facets::boxOf(int facet) const {
  Box box;
  for (int k = 0; k < 3; ++k) box.include(corner(facet, k));
  return box;
}

Box Facets::bounds() const {
  Box box;
  for (int facet = 0; facet < size(); ++facet) box.include(boxOf(facet));
  return box;
}

BoxTree Facets::tree() const {
  return {size(), [&](int facet) { return boxOf(facet); }, facetsInLeaf};
}

// A counting sort by the lower vertex, then a small sort by the higher.
Edges::Edges(const Facets& facets) : sides_(3 * facets.corners.size()) {
  const auto endsOf = [&](int side) {
    return std::minmax({vertexAt(facets, side), vertexAt(facets, nextCorner(side))});
  };
  std::vector<int> places(facets.vertices.size() + 1);
  for (int side = 0; side < sizeOf(sides_); ++side) ++places[endsOf(side).first + 1];
  std::partial_sum(places.begin(), places.end(), places.begin());
  for (int side = 0; side < sizeOf(sides_); ++side) sides_[places[endsOf(side).first]++] = side;
  for (int first = 0; const int end : places) {
    std::ranges::sort(sides_.begin() + first, sides_.begin() + end, {},
                      [&](int side) { return std::pair(endsOf(side).second, side); });
    first = end;
  }
  for (int k = 0; k < sizeOf(sides_); ++k) {
    if (k == 0 || endsOf(sides_[k]) != endsOf(sides_[k - 1])) starts_.push_back(k);
  }
  starts_.push_back(sizeOf(sides_));
}

// Seen along the line, a facet holds it if just one of its sides passes to the right of it.
std::vector<Piercing> pierce(const Facets& facets, const BoxTree& tree, const Line& line) {
  const int u = (line.axis + 1) % 3;
  const int v = (line.axis + 2) % 3;
  const Vec3& point = line.through;
  std::vector<Piercing> found;
  tree.forEachNear({line.at(-infinity), line.at(line.to)}, [&](int facet) {
    // Where the two sides that straddle the line do so: along u, and by the shares of the corners.
    std::array<std::pair<double, Vec3>, 2> passes;
    int count = 0;
    for (int k = 0; k < 3; ++k) {
      int low = k;
      int high = (k + 1) % 3;
      if (facets.corner(facet, low)[v] > point[v]) std::swap(low, high);
      const Vec3& a = facets.corner(facet, low);
      const Vec3& b = facets.corner(facet, high);
      if (a[v] > point[v] || b[v] <= point[v]) continue;
      const double t = (point[v] - a[v]) / (b[v] - a[v]);
      passes[count++] = {std::lerp(a[u], b[u], t), (1 - t) * unitVector(low) + t * unitVector(high)};
    }
    if (count == 0 || (passes[0].first > point[u]) == (passes[1].first > point[u])) return;
    const double t = (point[u] - passes[0].first) / (passes[1].first - passes[0].first);
    const Vec3 shares = (1 - t) * passes[0].second + t * passes[1].second;
    const auto level = [&](int k) { return facets.corner(facet, k)[line.axis]; };
    const double at = level(0) + shares[1] * (level(1) - level(0)) + shares[2] * (level(2) - level(0));
    found.push_back({at, facet, shares});
  });
  std::ranges::sort(found, {}, [](const Piercing& p) { return std::pair(p.at, p.facet); });
  return found;
}

}  // namespace cfmax
