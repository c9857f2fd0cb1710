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

}  // namespace

ShapePointer makePolygon(std::vector<Vec3> vertices) {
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
