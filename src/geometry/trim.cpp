#include "geometry/trim.hpp"

#include "geometry/body.hpp"

namespace cfmax {
namespace {

/// In diagonals of the domain: a longer side is trimmed, and what is kept goes this far beyond a wall.
constexpr double longestUntrimmed = 8;
constexpr double marginBeyondWalls = 0.05;
/// A direction of the lattice is looked for up to so many periods along each axis.
constexpr int mostLatticePeriods = 5;
/// Of that vector: how much of a side along it is kept to either side, so that its images overlap.
constexpr double latticeOverlap = 0.75;

/// The length after which a line along a direction meets its own periodic image; infinite if it does not.
double periodAlong(const Domain& domain, const Vec3& direction) {
  IndexBox images;
  for (int a = 0; a < domain.dim; ++a) {
    if (domain.periodic[a])
      std::tie(images.begin[a], images.end[a]) = std::pair(-mostLatticePeriods, mostLatticePeriods + 1);
  }
  double shortest = infinity;
  forEach(images, [&](const Index3& image) {
    const Vec3 shift{image[0] * domain.length(0), image[1] * domain.length(1), image[2] * domain.length(2)};
    if (image != Index3{} && norm(cross(shift, direction)) < domain.tolerance())
      shortest = std::min(shortest, norm(shift));
  });
  return shortest;
}

/// The range of a box's coordinate `b` outside which all of it lies beyond a wall.
std::pair<double, double> rangeWithinWalls(const Domain& domain, Box box, const Motion& motion, int b) {
  Box seen = domain.box.grown(marginBeyondWalls * domain.box.diagonal());
  for (int a = 0; a < domain.dim; ++a) {
    if (domain.periodic[a]) std::tie(seen.min[a], seen.max[a]) = std::pair(-infinity, infinity);
  }
  const Box own = motion.inverse()(seen);
  std::pair range{own.min[b], own.max[b]};
  box.min[b] = box.max[b] = 0;
  const Box section = motion(box);
  for (int a = 0; a < domain.dim; ++a) {
    const double slope = motion.turn[a][b];
    if (slope == 0) continue;
    const auto [low, high] =
        std::minmax({(seen.min[a] - section.max[a]) / slope, (seen.max[a] - section.min[a]) / slope});
    range = {std::max(range.first, low), std::min(range.second, high)};
  }
  return range;
}

/// One step of Sutherland and Hodgman's clipping: keeps what has sign·x[axis] ≤ sign·limit.
std::vector<Vec3> clipped(const std::vector<Vec3>& vertices, int axis, double sign, double limit) {
  std::vector<Vec3> kept;
  for (std::size_t k = 0; k < vertices.size(); ++k) {
    Vec3 from = vertices[k];
    Vec3 to = vertices[(k + 1) % vertices.size()];
    const bool isInside = sign * from[axis] <= sign * limit;
    if (isInside) kept.push_back(from);
    if (isInside == (sign * to[axis] <= sign * limit)) continue;
    // From the nearer end, which has the digits.
    if (norm(to) < norm(from)) std::swap(from, to);
    kept.push_back(from + (limit - from[axis]) / (to[axis] - from[axis]) * (to - from));
    kept.back()[axis] = limit;
  }
  return kept;
}

}  // namespace

Box trimmed(const Domain& domain, Box box, const Motion& motion) {
  const double diagonal = domain.box.diagonal();
  const Vec3 middle = motion.inverse()(domain.box.middle());
  for (int b = 0; b < domain.dim; ++b) {
    if (box.max[b] - box.min[b] <= longestUntrimmed * diagonal) continue;
    auto [low, high] = rangeWithinWalls(domain, box, motion, b);
    if (!(high - low < leastEndlessSize)) {
      // No wall ends it. Unless it repeats, enough is kept for `Body` to refuse it.
      const double half = std::min(latticeOverlap * periodAlong(domain, motion.turn * unitVector(b)),
                                   maxPeriodsSpanned * diagonal);
      const double centre = std::max(box.min[b] + half, std::min(middle[b], box.max[b] - half));
      std::tie(low, high) = std::pair(centre - half, centre + half);
    }
    // Of a box that lies beyond the walls, the nearest end is kept.
    low = std::clamp(low, box.min[b], std::max(box.min[b], box.max[b] - marginBeyondWalls * diagonal));
    box.max[b] = std::min(box.max[b], std::max(high, low + marginBeyondWalls * diagonal));
    box.min[b] = low;
  }
  return box;
}

std::vector<Vec3> trimmed(const Domain& plane, std::vector<Vec3> vertices, const Motion& motion) {
  Box bounds;
  for (const Vec3& vertex : vertices) bounds.include(vertex);
  if (vertices.size() < 3) return vertices;
  const Box kept = trimmed(plane, bounds, motion);
  // Along a periodic axis each part of a polygon has its own images, so only what is endless may go.
  const bool repeats = plane.periodic[0] || plane.periodic[1];
  std::vector<Vec3> rest = vertices;
  for (int a = 0; a < 2; ++a) {
    const bool isAlongPeriod =
        repeats && motion.keepsAxes() && plane.periodic[longestAxis(motion.turn * unitVector(a))];
    if (isAlongPeriod && bounds.max[a] - bounds.min[a] < leastEndlessSize) continue;
    if (kept.min[a] > bounds.min[a]) rest = clipped(rest, a, -1, kept.min[a]);
    if (kept.max[a] < bounds.max[a]) rest = clipped(rest, a, 1, kept.max[a]);
  }
  return rest.size() < 3 ? vertices : rest;
}

}  // namespace cfmax
