#include <map>
#include <set>
#include "geometry/mesh/facets.hpp"
#include "support/disjoint_sets.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// Relative to the mesh's size, or its distance from the origin: from single precision to a text of five
/// digits.
constexpr std::array weldingDistances{2e-7, 2e-6, 2e-5};
/// Relative to its size alone, for a small part that lies far out.
constexpr double widestWeld = 1e-3;

/// One side of each edge that an odd number of facets share.
std::vector<int> openSides(const Facets& facets) {
  const Edges edges(facets);
  std::vector<int> open;
  for (int e = 0; e < edges.size(); ++e) {
    if (edges[e].size() % 2 != 0) open.push_back(edges[e][0]);
  }
  return open;
}

void dropCollapsed(Facets& facets) {
  facets.keep([&](int facet) {
    const Index3& c = facets.corners[facet];
    return c[0] != c[1] && c[1] != c[2] && c[2] != c[0];
  });
}

void dropRepeated(Facets& facets) {
  std::set<Index3> seen;
  facets.keep([&](int facet) {
    Index3 corners = facets.corners[facet];
    std::ranges::sort(corners);
    return seen.insert(corners).second;
  });
}

/// The vertices of open edges.
struct Rim {
  Rim(const Facets& facets, const std::vector<int>& open) {
    for (const int side : open)
      vertices.insert(vertices.end(), {vertexAt(facets, side), vertexAt(facets, Edges::nextCorner(side))});
    std::ranges::sort(vertices);
    vertices.erase(std::unique(vertices.begin(), vertices.end()), vertices.end());
    tree = BoxTree(sizeOf(vertices), [&](int k) { return Box::around(facets.vertices[vertices[k]], 0); });
  }

  std::vector<int> vertices;
  BoxTree tree;
};

void weld(Facets& facets, const std::vector<int>& open, double distance) {
  const Rim rim(facets, open);
  DisjointSets same(sizeOf(facets.vertices));
  for (const int vertex : rim.vertices) {
    if (same.rootOf(vertex) != vertex) continue;
    rim.tree.forEachNear(Box::around(facets.vertices[vertex], distance),
                         [&](int k) { same.join(vertex, rim.vertices[k]); });
  }
  for (Index3& corners : facets.corners) {
    for (int& vertex : corners) vertex = same.rootOf(vertex);
  }
  dropCollapsed(facets);
}

/// Where several short edges meet one long one, makes the long one's facet a fan. One side of a facet at a
/// time. The fan takes the facet's place in the list, whose order tells the shells apart.
void splitAtJunctions(Facets& facets, const std::vector<int>& open, double distance) {
  const Rim rim(facets, open);
  std::map<int, std::vector<Index3>> fans;
  for (const int side : open) {
    const int facet = side / 3;
    if (fans.contains(facet)) continue;
    const Index3 old{vertexAt(facets, side), vertexAt(facets, Edges::nextCorner(side)),
                     facets.corners[facet][(side + 2) % 3]};
    const Vec3 start = facets.vertices[old[0]];
    const Vec3 chord = facets.vertices[old[1]] - start;
    Box box{start, start};
    box.include(start + chord);
    std::vector<std::pair<double, int>> stops;
    rim.tree.forEachNear(box.grown(distance), [&](int k) {
      const Vec3 offset = facets.vertices[rim.vertices[k]] - start;
      const double t = dot(offset, chord) / dot(chord, chord);
      if (t > 0 && t < 1 && norm(offset - t * chord) < distance &&
          std::ranges::count(old, rim.vertices[k]) == 0)
        stops.emplace_back(t, rim.vertices[k]);
    });
    if (stops.empty()) continue;
    std::ranges::sort(stops);
    stops.emplace_back(1, old[1]);
    for (int from = old[0]; const auto& stop : stops)
      fans[facet].push_back({std::exchange(from, stop.second), stop.second, old[2]});
  }
  const std::vector<Index3> corners = std::exchange(facets.corners, {});
  const std::vector<int> solids = std::exchange(facets.solids, {});
  for (int facet = 0; facet < sizeOf(corners); ++facet) {
    if (const auto fan = fans.find(facet); fan != fans.end()) {
      facets.corners.insert(facets.corners.end(), fan->second.begin(), fan->second.end());
    } else {
      facets.corners.push_back(corners[facet]);
    }
    facets.solids.resize(facets.corners.size(), solids[facet]);
  }
}

}  // namespace

void closeUp(Facets& facets) {
  dropCollapsed(facets);
  dropCopies(facets);
  if (facets.size() == 0) refuse("it has no facets; export the solid again");
  const Box box = facets.bounds();
  std::vector<int> open = openSides(facets);
  const auto mend = [&](const auto& how) {
    if (open.empty()) return;
    how();
    open = openSides(facets);
  };
  const auto widthOf = [&](double relative) {
    return std::min(relative * std::max({box.diagonal(), norm(box.min), norm(box.max)}),
                    widestWeld * box.diagonal());
  };
  for (const double relative : weldingDistances) mend([&] { weld(facets, open, widthOf(relative)); });
  for (int side = 0; side < 3; ++side)
    mend([&] { splitAtJunctions(facets, open, widthOf(weldingDistances[1])); });
  mend([&] { dropRepeated(facets); });
  mend([&] { dropInnerWalls(facets); });
  if (open.empty()) return;
  refuse(
      "the mesh is open at the edge from {} to {}, and at {} more; close it in the CAD program, and export "
      "it as a solid",
      formatPoint(facets.vertices[vertexAt(facets, open[0])], 3),
      formatPoint(facets.vertices[vertexAt(facets, Edges::nextCorner(open[0]))], 3), open.size() - 1);
}

}  // namespace cfmax
