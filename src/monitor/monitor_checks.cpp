#include "monitor/monitor_checks.hpp"

#include "grid/tensor_stencil.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

constexpr int stencilReach = TensorStencil::width / 2;

/// As fine as the grid, but coarser on a surface so large that a look at it would take long.
QuadratureRequest sampling(const Grid& grid, const Box& bounds) {
  const double size = bounds.isEmpty() ? 0
                                       : std::min(norm(bounds.max - bounds.min),
                                                  norm(grid.domain().box.max - grid.domain().box.min));
  return {grid.domain(), std::max(grid.largestSpacing(), size / (grid.dim() == 2 ? 2000 : 60)),
          [](const Line&) { return std::vector<double>(); }};
}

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

bool encloses(const Grid& grid, const Body& outer, const Body& inner) {
  const Scene zones(grid.domain(), {outer});
  const std::vector<SurfacePoint> points = inner.quadrature(sampling(grid, inner.bounds()));
  return points.empty() || std::any_of(points.begin(), points.end(), [&](const SurfacePoint& point) {
           return zones.regionAt(point.position) == 1;
         });
}

/// A wave's surface pushes the stencil aside.
/// True if that is further into the layer than a centred one can be.
bool isSqueezed(const Problem& problem, const std::vector<Scene>& waveZones, const SurfacePoint& point) {
  const Vec3& place = point.position;
  if (depthInLayer(problem, place) < -stencilReach) return false;
  for (const Scene& zones : waveZones) {
    for (int a = 0; a < problem.dim(); ++a) {
      const double reach = (stencilReach - 0.5) * problem.spacing(a);
      const Line line{a, place, place[a] - reach, place[a] + reach};
      for (const Crossing& crossing : zones.trace(line).crossings) {
        const double farEnd =
            crossing.at + std::copysign(TensorStencil::width * problem.spacing(a), place[a] - crossing.at);
        if (depthInLayer(problem, line.at(farEnd)) >
            std::max(0., depthInLayer(problem, place)) + stencilReach)
          return true;
      }
    }
  }
  return false;
}

}  // namespace

std::vector<SurfacePoint> surfaceOf(const MonitorSpec& spec, const QuadratureRequest& request) {
  if (spec.surface) return spec.surface->quadrature(request);
  int axis = 0;
  while (spec.box.min[axis] != spec.box.max[axis]) ++axis;
  return faceQuadrature(spec.box, axis, 1, request);
}

void checkMonitors(const Problem& problem, const Grid& grid, std::vector<std::string>& warnings) {
  std::vector<Scene> waveZones;
  waveZones.reserve(problem.planeWaves.size());
  for (const PlaneWave& wave : problem.planeWaves)
    waveZones.emplace_back(problem.domain, std::vector{wave.totalField});
  for (const MonitorSpec& spec : problem.monitors) {
    if (spec.type == MonitorType::Resonances && spec.from == 0 && !waveformsOf(problem).empty()) {
      warnings.push_back(spec.origin +
                         ": its trace starts while the sources are on; set `from` to the time at which "
                         "`cfmax check` says that they are over");
    }
    if (spec.type != MonitorType::Flux && spec.type != MonitorType::Scattering) continue;
    const std::vector<SurfacePoint> points =
        surfaceOf(spec, sampling(grid, spec.surface ? spec.surface->bounds() : spec.box));
    if (points.empty()) refuse("{}: no part of its surface lies in the grid; check its shape", spec.origin);
    if (spec.type == MonitorType::Scattering) {
      for (const SurfacePoint& point : points)
        requireScatteredField(problem, spec, waveZones[0], point.position);
      if (spec.surface && !encloses(grid, *spec.surface, problem.planeWaves[0].totalField)) {
        warnings.push_back(
            spec.origin +
            ": its shape does not go round the plane wave's, so it misses what is scattered there");
      }
    }
    const auto squeezed = std::find_if(points.begin(), points.end(), [&](const SurfacePoint& point) {
      return isSqueezed(problem, waveZones, point);
    });
    if (squeezed == points.end()) continue;
    warnings.push_back(
        fmt::format("{}: near {} it is squeezed between a plane wave's shape and the absorbing layer, which "
                    "costs accuracy; keep it {} cells from one of them",
                    spec.origin, formatPoint(squeezed->position, grid.dim()), stencilReach));
  }
}

}  // namespace cfmax
