#include "monitor/monitor_checks.hpp"

#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

void requireScatteredField(const Problem& problem, const MonitorSpec& spec, const Scene& waveZones,
                           const Vec3& point) {
  if (waveZones.regionAt(point) == 0) return;
  refuse(
      "{}: its shape is inside the plane wave's at {}; make it larger, so that it lies in the scattered "
      "field",
      spec.origin, formatPoint(point, problem.dim()));
}

void requireBareLayers(const Problem& problem, const MonitorSpec& spec, const Stack& layers,
                       const Vec3& point) {
  const auto place = [&] { return formatPoint(point, problem.dim()); };
  if (!interiorOf(problem).touches(Box::around(point, problem.domain.tolerance())))
    refuse("{}: its shape is in the absorbing layer at {}; make it smaller or the grid larger", spec.origin,
           place());
  const int region = problem.scene.drawnRegionAt(point);
  const Medium& medium = problem.regions[region].medium;
  if (medium == layers.mediumAt(point) || (!layers.faces.empty() && layers.isLayer(region))) return;
  if (spec.type == MonitorType::Diffraction)
    refuse("{}: it passes from one medium to another at {}; move it clear of the structure", spec.origin,
           place());
  refuse("{}: its shape leaves the background medium at {}; it must go round every object", spec.origin,
         place());
}

/// The trapezoidal rule, which keeps the orders of a periodic field apart.
std::vector<SurfacePoint> evenPoints(const MonitorSpec& spec, const QuadratureRequest& request) {
  IndexBox counts;
  Vec3 steps;
  double weight = 1;
  for (int a = 0; a < request.domain.dim; ++a) {
    if (a == spec.normalAxis()) continue;
    counts.end[a] = ceilToInt(request.domain.length(a) / request.spacing - 1e-6);
    weight *= steps[a] = request.domain.length(a) / counts.end[a];
  }
  std::vector<SurfacePoint> points;
  forEach(counts, [&](const Index3& i) {
    points.push_back(
        {spec.box.min + Vec3((i[0] + 0.5) * steps[0], (i[1] + 0.5) * steps[1], (i[2] + 0.5) * steps[2]),
         unitVector(spec.normalAxis()),
         {},
         weight});
  });
  return points;
}

}  // namespace

std::vector<SurfacePoint> surfaceOf(const MonitorSpec& spec, const QuadratureRequest& request) {
  if (spec.surface) return spec.surface->quadrature(request);
  return spec.type == MonitorType::Diffraction ? evenPoints(spec, request)
                                               : faceQuadrature(spec.box, spec.normalAxis(), 1, request);
}

Stack layersAround(const Problem& problem, const MonitorSpec& spec) {
  if (spec.type == MonitorType::Diffraction)
    return Stack::uniform(
        spec.normalAxis(),
        problem.regions[problem.scene.regionAt(0.5 * (spec.box.min + spec.box.max))].medium);
  return spec.type == MonitorType::Scattering ? problem.planeWaves[0].layers() : layersOf(problem);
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
    if (!spec.hasSurface()) continue;
    const std::vector<SurfacePoint> points = surfaceOf(spec, coarseSampling(grid, spec));
    if (points.empty()) refuse("{}: no part of its surface lies in the grid; check its shape", spec.origin);
    if (spec.type == MonitorType::Flux) continue;
    if (spec.type == MonitorType::Scattering) {
      const Scene waveZones(problem.domain, {problem.planeWaves[0].totalField});
      for (const SurfacePoint& point : points)
        requireScatteredField(problem, spec, waveZones, point.position);
    }
    const Stack layers = layersAround(problem, spec);
    for (const SurfacePoint& point : points) requireBareLayers(problem, spec, layers, point.position);
    if (spec.type == MonitorType::FarField) continue;
    if (drives[0].spectrum().peak() == 0) {
      refuse("{}: it is zero at every step, so {} has nothing to divide by; check the formula and its units",
             drives[0].origin(), spec.name);
    }
  }
}

}  // namespace cfmax
