#include "monitor/monitor_checks.hpp"

#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

void requireScatteredField(const Problem& problem, const MonitorSpec& spec, const Scene& waveZones,
                           const Vec3& point) {
  const auto place = [&] { return formatPoint(point, problem.dim()); };
  if (waveZones.regionAt(point) != 0) {
    refuse(
        "{}: its shape is inside the plane wave's at {}; make it larger, so that it lies in the scattered "
        "field",
        spec.origin, place());
  }
  if (!interiorOf(problem).touches(Box::around(point, problem.domain.tolerance())))
    refuse("{}: its shape is in the absorbing layer at {}; make it smaller or the grid larger", spec.origin,
           place());
  if (problem.regions[problem.scene.regionAt(point)].medium != problem.regions[0].medium)
    refuse("{}: its shape leaves the background medium at {}; it must go round every object", spec.origin,
           place());
}

}  // namespace

std::vector<SurfacePoint> surfaceOf(const MonitorSpec& spec, const QuadratureRequest& request) {
  if (spec.surface) return spec.surface->quadrature(request);
  int axis = 0;
  while (spec.box.min[axis] != spec.box.max[axis]) ++axis;
  return faceQuadrature(spec.box, axis, 1, request);
}

QuadratureRequest coarseSampling(const Grid& grid, const Box& bounds) {
  const double size = bounds.isEmpty() ? 0
                                       : std::min(norm(bounds.max - bounds.min),
                                                  norm(grid.domain().box.max - grid.domain().box.min));
  return {grid.domain(), std::max(grid.largestSpacing(), size / (grid.dim() == 2 ? 2000 : 60)),
          [](const Line&) { return std::vector<double>(); }};
}

QuadratureRequest coarseSampling(const Grid& grid, const MonitorSpec& spec) {
  return coarseSampling(grid, spec.surface ? spec.surface->bounds() : spec.box);
}

IndexBox spectrumNodes(const Grid& grid, Component c, const Box& box) {
  IndexBox nodes = grid.nodesIn(c, box).clippedTo(grid.nodes(c));
  for (int a = 0; a < grid.dim(); ++a) {
    if (nodes.extent(a) == 0)
      std::tie(nodes.begin[a], nodes.end[a]) = std::pair(nodes.end[a] - 1, nodes.end[a] + 1);
  }
  return nodes.clippedTo(grid.nodes(c));
}

std::vector<std::array<double, 2>> farFieldAngles(int dim) {
  std::vector<std::array<double, 2>> angles;
  for (int theta = dim == 2 ? 90 : 0; theta <= (dim == 2 ? 90 : 180); theta += 5) {
    for (int phi = 0; phi < 360; phi += dim == 2 ? 1 : 5) angles.push_back({1. * phi, 1. * theta});
  }
  return angles;
}

void checkMonitors(const Problem& problem, const Grid& grid, const std::vector<Drive>& drives) {
  for (const MonitorSpec& spec : problem.monitors) {
    if (spec.type != MonitorType::Flux && spec.type != MonitorType::Scattering) continue;
    const std::vector<SurfacePoint> points = surfaceOf(spec, coarseSampling(grid, spec));
    if (points.empty()) refuse("{}: no part of its surface lies in the grid; check its shape", spec.origin);
    if (spec.type != MonitorType::Scattering) continue;
    const Scene waveZones(problem.domain, {problem.planeWaves[0].totalField});
    for (const SurfacePoint& point : points) requireScatteredField(problem, spec, waveZones, point.position);
    if (drives[0].spectrum().peak() == 0) {
      refuse("{}: it is zero at every step, so {} has nothing to divide by; check the formula and its units",
             drives[0].origin(), spec.name);
    }
  }
}

}  // namespace cfmax
