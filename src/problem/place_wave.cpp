#include "problem/readers.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// Lines along each axis on which a wave's shape is looked at, in 2-D and 3-D.
constexpr std::array shapeProbes{200, 40};
/// A direction has no part along an axis if it is below this.
constexpr double leastSlant = 1e-12;
/// What may be left of a wave at its cut-off, relative to its middle. It never leaves the grid.
constexpr double mostAtCutOff = 2e-5;

/// How a wave's shape lies in the grid.
struct Footprint {
  /// Of its surface.
  std::vector<SurfacePoint> points;
  /// By axis: true if it crosses a periodic edge.
  std::array<bool, 3> wraps{};

  Footprint(const Domain& domain, const Body& shape) {
    const Scene zones(domain, {shape});
    const Box bounds = shape.bounds();
    for (int axis = 0; axis < domain.dim && !bounds.isEmpty(); ++axis) {
      const double width = std::ranges::max(bounds.max - bounds.min);
      forEachLine(bounds, domain.dim, axis, width / shapeProbes[domain.dim - 2], [&](Line line) {
        line.from = domain.box.min[axis];
        line.to = domain.box.max[axis];
        const Trace trace = zones.trace(line);
        wraps[axis] = wraps[axis] || (domain.periodic[axis] && trace.first == 1);
        for (const Crossing& crossing : trace.crossings) points.push_back(crossing.surface);
      });
    }
  }
};

/// Layers that lie wholly in the total field are objects like any other, and so are those behind a shape that
/// only launches a wave across the whole grid. A formula need not end, so it stays a plain wave where it can.
bool standsOn(const Problem& problem, const PlaneWave& wave, const Footprint& footprint, const Stack& stack,
              bool isPulse) {
  const double along = wave.direction[stack.axis];
  if (stack.faces.empty() || footprint.points.empty() || std::abs(along) < leastSlant ||
      stack.entrance(along).conductor)
    return false;
  const Medium& first = stack.mediumAt(footprint.points[0].position);
  if (std::ranges::any_of(footprint.points,
                          [&](const SurfacePoint& point) { return stack.mediumAt(point.position) != first; }))
    return true;
  const bool hasSides = std::ranges::any_of(footprint.points, [&](const SurfacePoint& point) {
    return std::abs(point.normal[stack.axis]) < 1 - 1e-9;
  });
  return isPulse && hasSides && problem.walls[stack.axis][along > 0 ? 0 : 1].absorbing;
}

void setBloch(PlaneWave& wave, const Footprint& footprint, const std::optional<Waveform::Pulse>& pulse,
              Problem& problem) {
  for (int a = 0; a < problem.dim(); ++a) {
    if (!footprint.wraps[a] || std::abs(wave.direction[a]) < leastSlant) continue;
    if (!pulse)
      refuse(
          "{0}: its shape crosses the periodic edge along {1}, so direction must have no {1} part, or the "
          "source a pulse, whose frequency sets the Bloch vector",
          wave.origin, axisNames[a]);
    wave.fixedPart[a] = wave.medium.waveNumber(twoPi * pulse->frequency).real() * wave.direction[a];
  }
  if (norm(wave.freeDirection()) < leastSlant)
    refuse(
        "{}: it runs along the periodic cell, and never enters its shape; give direction a part across that",
        wave.origin);
  if (!problem.bloch && norm(wave.fixedPart) > 0) {
    if (!problem.planeWaves.empty())
      refuse("{}: it sets a Bloch vector, which an earlier plane wave does not have; list it first",
             wave.origin);
    problem.bloch = wave.fixedPart;
    problem.blochOrigin = wave.origin;
  }
  for (int a = 0; a < problem.dim() && problem.bloch; ++a) {
    if (!footprint.wraps[a] ||
        std::abs(wave.fixedPart[a] - (*problem.bloch)[a]) * problem.domain.length(a) < 1e-6)
      continue;
    refuse(
        "{}: its direction needs the Bloch vector {}, but the case has {}; remove boundary.bloch, or give "
        "all waves one slant",
        wave.origin, formatPoint((1 / twoPi) * wave.fixedPart, problem.dim()),
        formatPoint((1 / twoPi) * *problem.bloch, problem.dim()));
  }
}

/// As wide as leaves `mostAtCutOff`, or none if the pulse does that by itself.
double taperWidthOf(const PlaneWave& wave, const Waveform::Pulse& pulse) {
  const double gap = pulse.frequency * (1 - norm(wave.direction - wave.freeDirection()));
  const double left = std::exp(-std::pow(twoPi * gap / pulse.bandwidth, 2) / 2);
  if (left < mostAtCutOff) return 0;
  double widths = 1;
  while (left * std::erfc(widths) > mostAtCutOff) widths += 0.125;
  return gap / widths;
}

}  // namespace

void placePlaneWave(PlaneWave& wave, const std::optional<Waveform::Pulse>& pulse, Problem& problem) {
  const Footprint footprint(problem.domain, wave.totalField);
  const Stack layers = layersOf(problem, wave.direction);
  if (standsOn(problem, wave, footprint, layers, pulse.has_value())) {
    wave.stack = layers;
    wave.medium = layers.entrance(wave.direction[layers.axis]);
  } else {
    // Where it first arrives. `checkSources` holds the rest of its surface to that.
    const auto first = std::ranges::min_element(
        footprint.points, {}, [&](const SurfacePoint& point) { return dot(wave.direction, point.position); });
    wave.medium = first == footprint.points.end() || layers.mediumAt(first->position).conductor
                      ? problem.regions[0].medium
                      : layers.mediumAt(first->position);
  }
  setBloch(wave, footprint, pulse, problem);
  if (norm(wave.fixedPart) > 0) wave.taperWidth = taperWidthOf(wave, pulse.value());
  if (problem.bloch || wave.medium.isDispersive()) wave.stack = wave.layers();
}

}  // namespace cfmax
