#include <cmath>
#include <set>

#include "advice/advice.hpp"
#include "correction/jump_data.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// A wave above this fraction of its peak at t = 0 has arrived.
constexpr double arrived = 1e-4;
/// Lines along each axis on which walls and objects are looked at.
constexpr int probeLines = 24;

/// Whether any of a wall lies outside the wave's shape, and inside it.
std::array<bool, 2> zonesOnWall(const Review& review, const Scene& zones, int axis, int side) {
  const Domain& domain = review.problem.domain;
  const int along = (axis + 1) % domain.dim;
  Box face = domain.box;
  face.min[axis] = face.max[axis] = review.wallAt(axis, side);
  std::array<bool, 2> found{};
  forEachLine(face, domain.dim, along, domain.length(domain.dim == 3 ? 3 - axis - along : 0) / probeLines,
              [&](const Line& line) {
                zones.trace(line).forEachSegment(line, [&](double from, double to, int zone) {
                  found[zone] = found[zone] || to - from > 10 * domain.tolerance();
                });
              });
  return found;
}

/// A wall acts on what the grid holds. In the scattered field that is right only if the wave obeys the wall
/// by itself.
void reviewWall(Review& review, const PlaneWave& wave, const Scene& zones, int axis, int side) {
  const Wall& wall = review.problem.walls[axis][side];
  const auto [inScattered, inTotal] = zonesOnWall(review, zones, axis, side);
  const Vec3 given = wall.given == Electric ? wave.polarization : cross(wave.direction, wave.polarization);
  const bool obeys = std::abs(given[axis]) > 1 - 1e-9;
  const std::string name = Review::wallName(axis, side);
  const bool isInStack = wave.stack && !wave.stack->faces.empty() && wave.stack->axis == axis;
  if (inTotal && (side == 0 ? 1 : -1) * wave.direction[axis] > 1e-9) {
    review.warn(wave.origin,
                "its shape reaches the wall {}, where the wave comes from, so nothing launches the wave; end "
                "the shape inside the grid on that side",
                name);
  } else if (inScattered && !wall.absorbing && !obeys && !isInStack) {
    review.warn(
        wave.origin,
        "the plane wave ignores the {} wall {}, which would reflect it or forbid it; make that wall {}",
        wall.given == Electric ? "pec" : "pmc", name,
        std::abs(wave.direction[axis]) < 1e-9 ? "periodic or pml" : "pml, or let the shape cover all of it");
  }
}

void reviewObjects(Review& review, const PlaneWave& wave, const Drive& drive, const Scene& zones) {
  const Problem& problem = review.problem;
  const double front = drive.envelope().spanAbove(arrived).first;
  const Stack layers = wave.layers();
  std::set<int> named;
  for (const auto& [surface, points] : sampleInterfaces(problem, probeLines)) {
    if (problem.regions[surface.inner].medium == problem.regions[surface.outer].medium ||
        (layers.isLayer(surface.inner) && layers.isLayer(surface.outer)))
      continue;
    for (const SurfacePoint& point : points) {
      const bool unlit = zones.regionAt(point.position) == 0;
      const bool early = !wave.stack && -dot(wave.direction, point.position) / wave.medium.speed() > front;
      if ((!unlit && (!early || problem.hasExact)) || !named.insert(surface.inner).second) continue;
      if (unlit) {
        review.warn(wave.origin,
                    "the wave does not light {}, which lies outside its shape near {}; make the shape go "
                    "round every object",
                    problem.regions[surface.inner].name, formatPoint(point.position, problem.dim()));
      } else {
        review.warn(drive.origin(),
                    "at t = 0 the wave has already reached {}, which starts with no field of its own; delay "
                    "the waveform, which is read at t − direction·x/c",
                    problem.regions[surface.inner].name);
      }
    }
  }
}

}  // namespace

void reviewPlaneWaves(Review& review) {
  for (int k = 0; k < sizeOf(review.problem.planeWaves); ++k) {
    const PlaneWave& wave = review.problem.planeWaves[k];
    const Scene zones(review.problem.domain, {wave.totalField});
    for (int a = 0; a < review.grid.dim(); ++a) {
      for (int side = 0; side < 2 && review.grid.hasWalls(a); ++side)
        reviewWall(review, wave, zones, a, side);
    }
    reviewObjects(review, wave, review.drives[k], zones);
    if (wave.taperWidth > 0 && (review.drives.size() > 1 || startsFromFields(review.problem)))
      review.warn(wave.origin,
                  "its spectrum is tapered towards its cut-off, which monitors can undo only for a lone "
                  "source; remove the others, or narrow the pulse's bandwidth");
  }
}

}  // namespace cfmax
