#include "monitor/monitor_memory.hpp"

#include <cmath>

#include "grid/interpolator.hpp"
#include "monitor/monitor_checks.hpp"
#include "monitor/transform.hpp"

namespace cfmax {
namespace {

/// A row of a far-field table as text, with the room that a growing string keeps.
constexpr double farRowBytes = 90;
/// A sample of a trace, with the room that a growing vector keeps, and its share of the inversion's filters.
constexpr double traceSampleBytes = 20;

int ownerOf(const Grid& grid, const Partition& partition, const Vec3& point) {
  return partition.ownerOf(grid.cellAt(point));
}

}  // namespace

std::vector<double> monitorBytes(const Problem& problem, const Grid& grid, const Partition& partition,
                                 const MonitorSpec& spec, const TimeStep& timeStep) {
  std::vector<double> bytes(partition.ranks());
  const double perValue = grid.parts() * TransformMonitor::bytesPerValue(spec);
  if (spec.type == MonitorType::Spectrum) {
    for (int rank = 0; rank < partition.ranks(); ++rank) {
      for (const Component c : grid.components())
        bytes[rank] +=
            perValue *
            static_cast<double>(spectrumNodes(grid, c, spec.box).clippedTo(partition.nodesOf(rank)).count());
    }
  } else if (spec.type == MonitorType::Resonances && !problem.untilDecayed) {
    bytes[ownerOf(grid, partition, spec.at)] = traceSampleBytes * grid.parts() * (grid.dim() == 2 ? 1 : 3) *
                                               (problem.endTime - spec.from) / timeStep.clock.dt;
  } else if (spec.hasSurface()) {
    const QuadratureRequest coarse = coarseSampling(grid, spec);
    const double perPoint =
        std::pow(coarse.spacing / grid.largestSpacing(), grid.dim() - 1) *
        (sizeOf(grid.components()) * (perValue + sizeof(PointStencil)) + 3 * sizeof(SurfacePoint));
    for (const SurfacePoint& point : surfaceOf(spec, coarse))
      bytes[ownerOf(grid, partition, point.position)] += perPoint;
  }
  if (spec.hasFarField())
    bytes[0] += farRowBytes * sizeOf(spec.frequencies) * sizeOf(farFieldAngles(grid.dim()));
  return bytes;
}

}  // namespace cfmax
