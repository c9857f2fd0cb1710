#include <algorithm>
#include <cmath>

#include "geometry/outline.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

class Polygon final : public Outline {
 public:
  explicit Polygon(std::vector<Vec3> vertices) { setVertices(std::move(vertices)); }

 private:
  [[nodiscard]] SurfacePoint crossing(int edge, const Line& line) const override {
    const int across = 1 - line.axis;
    const Vec3 direction = vertex(edge + 1) - vertex(edge);
    const double fraction = (line.through[across] - vertex(edge)[across]) / direction[across];
    return surfacePoint(line.at(vertex(edge)[line.axis] + fraction * direction[line.axis]), direction, 0);
  }
};

/// Where all edges run along a periodic axis for many periods, takes out all but one or two. The images cover
/// the same.
void shortenAlong(int axis, double period, std::vector<Vec3>& vertices) {
  std::vector<double> levels;
  levels.reserve(vertices.size());
  for (const Vec3& vertex : vertices) levels.push_back(vertex[axis]);
  std::sort(levels.begin(), levels.end());
  for (int k = sizeOf(levels) - 1; k > 0; --k) {
    const double spare = std::floor((levels[k] - levels[k - 1]) / period - 1) * period;
    if (spare <= 0) continue;
    const auto isAbove = [&](const Vec3& vertex) { return vertex[axis] > levels[k - 1]; };
    bool straight = true;
    for (std::size_t e = 0; e < vertices.size(); ++e) {
      const Vec3& next = vertices[(e + 1) % vertices.size()];
      straight =
          straight && (isAbove(vertices[e]) == isAbove(next) || vertices[e][1 - axis] == next[1 - axis]);
    }
    for (Vec3& vertex : vertices) vertex[axis] -= straight && isAbove(vertex) ? spare : 0;
  }
}

}  // namespace

ShapePointer makePolygon(std::vector<Vec3> vertices, const Domain& domain) {
  for (int a = 0; a < 2; ++a) {
    if (domain.periodic[a]) shortenAlong(a, domain.length(a), vertices);
  }
  Box bounds;
  for (const Vec3& vertex : vertices) bounds.include(vertex);
  const auto same = [&](const Vec3& a, const Vec3& b) {
    return norm(a - b) <= 1e-13 * norm(bounds.max - bounds.min);
  };
  vertices.erase(std::unique(vertices.begin(), vertices.end(), same), vertices.end());
  if (vertices.size() > 1 && same(vertices.front(), vertices.back())) vertices.pop_back();
  if (vertices.size() < 3) refuse("a polygon needs at least 3 different vertices, got {}", vertices.size());
  return std::make_shared<Polygon>(std::move(vertices));
}

}  // namespace cfmax
