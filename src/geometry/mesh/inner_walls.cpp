// Meshing programs write the face between two bodies once, so that three facets meet along its rim. Round
// each edge, facets that follow each other bound one cell of space; a wall has a closed cell on both sides.
#include "geometry/mesh/facets.hpp"
#include "support/disjoint_sets.hpp"

namespace cfmax {
namespace {

/// Of faces: 2f is the one that `areaOf(f)` points out of, and 2f + 1 the other.
DisjointSets cellsOf(const Facets& facets) {
  DisjointSets cells(2 * facets.size());
  const Edges edges(facets);
  for (int e = 0; e < edges.size(); ++e) {
    const int first = edges[e][0];
    const Vec3 across = normalized(facets.areaOf(first / 3));
    const Vec3 along = normalized(cross(across, facets.chordOf(first)));
    // Each facet's angle about the edge, and its face towards greater angles.
    std::vector<std::pair<double, int>> fan;
    for (const int side : edges[e]) {
      const Vec3 apex = facets.vertices[apexOver(facets, side)] - facets.corner(first / 3, first);
      const double angle = std::atan2(dot(apex, across), dot(apex, along));
      fan.emplace_back(std::isnan(angle) ? 0 : angle,
                       2 * (side / 3) + (vertexAt(facets, side) == vertexAt(facets, first) ? 0 : 1));
    }
    std::ranges::sort(fan);
    for (std::size_t k = 0; k < fan.size(); ++k)
      cells.join(fan[k].second, fan[(k + 1) % fan.size()].second ^ 1);
  }
  return cells;
}

}  // namespace

void dropInnerWalls(Facets& facets) {
  DisjointSets cells = cellsOf(facets);
  // Six times each cell's volume; negative for that which lies outside.
  std::vector<double> volumes(2 * facets.corners.size());
  for (int face = 0; face < sizeOf(volumes); ++face) {
    const int cell = cells.rootOf(face);
    volumes[cell] += (face % 2 == 0 ? -1 : 1) *
                     dot(facets.corner(face / 2, 0) - facets.corner(cell / 2, 0), facets.areaOf(face / 2));
  }
  facets.keep([&](int facet) {
    const int front = cells.rootOf(2 * facet);
    const int back = cells.rootOf(2 * facet + 1);
    return front == back || volumes[front] <= 0 || volumes[back] <= 0;
  });
}

}  // namespace cfmax
