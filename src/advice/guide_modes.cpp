#include "advice/guide_modes.hpp"

#include <cmath>

#include "grid/grid.hpp"

namespace cfmax {
namespace {

/// The first cut-offs of a round guide times its radius: zeros of J′ and J.
constexpr std::array roundGuideZeros{1.84118, 2.40483, 3.05424, 3.83171, 4.20119,
                                     5.13562, 5.31755, 5.33144, 5.52008, 6.38016};
constexpr int mostModesPerAxis = 200;

/// The open stretch of a line through a point, and what ends it.
struct Gap {
  std::array<double, 2> ends{};
  /// The field that vanishes there; none at an absorbing or periodic side.
  std::array<std::optional<Field>, 2> kinds{};
  double curvature = 0;
};

Gap gapThrough(const Problem& problem, int axis, const Vec3& point) {
  const Box& box = problem.domain.box;
  Gap gap{{box.min[axis], box.max[axis]}};
  for (int side = 0; side < 2; ++side) {
    if (!problem.domain.periodic[axis] && !problem.walls[axis][side].absorbing)
      gap.kinds[side] = problem.walls[axis][side].given;
  }
  for (const Crossing& crossing :
       problem.scene.trace({axis, point, box.min[axis], box.max[axis]}).crossings) {
    const int side = crossing.at > point[axis] ? 1 : 0;
    const std::optional<Field> kind =
        problem.regions[side == 0 ? crossing.before : crossing.after].medium.conductor;
    if (!kind || crossing.at > gap.ends[1]) continue;
    gap.ends[side] = crossing.at;
    gap.kinds[side] = kind;
    gap.curvature = std::abs(crossing.surface.curvature[0][0] + crossing.surface.curvature[1][1] +
                             crossing.surface.curvature[2][2]);
  }
  return gap;
}

std::vector<GuideMode> modesAcross(const Problem& problem, int axis, const Gap& gap, double place,
                                   std::optional<Component> dipole, double highest) {
  const bool wraps = problem.domain.periodic[axis] && !gap.kinds[0] && !gap.kinds[1];
  if (!wraps && !(gap.kinds[0] && gap.kinds[1])) return {{0, 1}};
  const double unit = (wraps ? twoPi : std::numbers::pi) / (gap.ends[1] - gap.ends[0]);
  const double bloch = wraps ? std::abs(std::remainder(problem.bloch.value_or(Vec3())[axis] / unit, 1)) : 0;
  std::vector<GuideMode> modes;
  for (int m = 0; m < mostModesPerAxis; ++m) {
    // Bloch walls part the orders that go either way.
    const int order = (m + 1) / 2;
    const double across =
        (bloch > 0 ? order + (m % 2 == 0 ? bloch : -bloch) : m + (gap.kinds[0] == gap.kinds[1] ? 0 : 0.5)) *
        unit;
    if (across > highest) break;
    const double phase = across * (place - gap.ends[0]);
    const bool isOdd = dipole && Grid::isStaggered(*dipole, axis) == (gap.kinds[0] == Electric);
    modes.push_back({across, wraps || !dipole ? 1 : std::pow(isOdd ? std::sin(phase) : std::cos(phase), 2)});
  }
  return modes;
}

}  // namespace

std::vector<GuideMode> guideModes(const Problem& problem, int axis, const Vec3& point,
                                  std::optional<Component> dipole, double highest) {
  std::vector<GuideMode> modes{{0, 1}};
  for (int a = 0; a < problem.dim(); ++a) {
    if (a == axis) continue;
    const Gap gap = gapThrough(problem, a, point);
    std::vector<GuideMode> products;
    if (problem.dim() == 3 && gap.curvature > 0 && gap.kinds[0] && gap.kinds[1]) {
      for (const double zero : roundGuideZeros) products.push_back({zero * gap.curvature, 1});
      return products;
    }
    for (const GuideMode& one : modesAcross(problem, a, gap, point[a], dipole, highest)) {
      for (const GuideMode& other : modes)
        products.push_back({std::hypot(one.across, other.across), one.share * other.share});
    }
    modes = std::move(products);
  }
  return modes;
}

}  // namespace cfmax
