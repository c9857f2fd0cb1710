#include "problem/readers.hpp"
#include "problem/stl_file.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"
#include "support/text_file.hpp"

namespace cfmax {
namespace {

// In cells:
/// How near the facets are brought to the surface that they sample.
constexpr double facetTolerance = 3e-4;
/// Bends over shorter distances are rounding.
constexpr double shortestBend = 0.01;
/// Relative to the grid's coordinates: what rounding to single precision, or to seven digits, may have moved
/// a vertex.
constexpr double drawingPrecision = 5e-7;

Facets readFacets(const Table& shape) {
  const Entry file = shape["file"];
  const std::filesystem::path path = pathOf(file, shape.document());
  Facets facets = file.blame([&] {
    std::string bytes = readBytes(path, maxStlBytes);
    shape.raw().insert_or_assign("digest", fmt::format("{:016x}", hashText(bytes)));
    return parseStl(std::move(bytes), path.string());
  });
  try {
    closeUp(facets);
    refuseCrossings(facets);
  } catch (const Error& error) {
    file.reject(fmt::format("{}: {}", path.string(), error.what()));
  }
  // So that the resolved case runs from its own folder.
  shape.raw().insert_or_assign("file",
                               std::filesystem::weakly_canonical(std::filesystem::absolute(path)).string());
  return facets;
}

/// A face that was drawn in a wall, or on a plane of nodes, must not miss it by rounding.
void snapToGrid(Facets& facets, const Box& grid, const Vec3& spacing) {
  const double slack = drawingPrecision * std::max(norm(grid.min), norm(grid.max));
  for (Vec3& vertex : facets.vertices) {
    for (int a = 0; a < 3; ++a) {
      const double plane =
          grid.min[a] + std::round(2 * (vertex[a] - grid.min[a]) / spacing[a]) * spacing[a] / 2;
      if (std::abs(plane - vertex[a]) < std::min(slack, facetTolerance * spacing[a])) vertex[a] = plane;
    }
  }
}

}  // namespace

ShapeMaker readMesh(const Table& shape, const Problem& problem, int /*dim*/) {
  const double scale = shape["scale"].positive();
  const Vec3 offset = shape["offset"].point(3);
  const double degrees = shape["crease_angle"].nonNegative();
  if (degrees > 60) shape["crease_angle"].expected("a number of degrees from 0 to 60");
  const auto facets = std::make_shared<Facets>(shape.document().isRecord ? Facets() : readFacets(shape));
  if (const auto digest = shape.find("digest")) shape["file"].record(digest->text());
  for (Vec3& vertex : facets->vertices) vertex = scale * vertex + offset;
  const Vec3 spacing{problem.spacing(0), problem.spacing(1), problem.spacing(2)};
  const Box bounds = facets->bounds();
  if (facets->size() > 0 && !shape.find("rotate") &&
      (!bounds.touches(problem.domain.box) || bounds.diagonal() < std::ranges::min(spacing) / 2))
    shape["file"].reject(
        fmt::format("the mesh goes from {} to {}, where the grid does not see it; STL has no unit, so check "
                    "scale and offset",
                    formatPoint(bounds.min, 3), formatPoint(bounds.max, 3)));
  const Smoothing smoothing{degrees * std::numbers::pi / 180, facetTolerance * std::ranges::min(spacing),
                            shortestBend * std::ranges::min(spacing)};
  return [=](const Domain& domain, const Motion& motion) {
    if (facets->size() == 0)
      return makeEllipsoid(3, domain.box.middle(), smoothing.tolerance * Vec3{1, 1, 1});
    Facets moved = *facets;
    for (Vec3& vertex : moved.vertices) vertex = motion(vertex);
    snapToGrid(moved, domain.box, spacing);
    return makeMesh(std::move(moved), smoothing);
  };
}

}  // namespace cfmax
