#include "problem/stack.hpp"
#include "problem/problem.hpp"

namespace cfmax {
namespace {

/// Lines along each other axis on which a region must be the same to be a layer, in 2-D and 3-D.
constexpr std::array layerProbes{200, 40};

Line lineAcross(const Domain& domain, int axis, const Vec3& through) {
  return {axis, through, domain.box.min[axis], domain.box.max[axis]};
}

/// Of the union of some regions.
bool fillsAcross(const Problem& problem, const std::vector<int>& regions, int axis) {
  const Domain& domain = problem.domain;
  Box bounds;
  std::vector<Body> bodies;
  for (const int region : regions) bounds.include(bodies.emplace_back(problem.scene.body(region)).bounds());
  const double slack = 100 * domain.tolerance();
  IndexBox lines;
  for (int a = 0; a < domain.dim; ++a) {
    if (a == axis) continue;
    if (!(bounds.min[a] < domain.box.min[a] + slack && bounds.max[a] > domain.box.max[a] - slack))
      return false;
    lines.end[a] = layerProbes[domain.dim - 2] + 1;
  }
  Scene alone(domain, std::move(bodies));
  std::vector<int> wholes(alone.regions(), 1);
  wholes[0] = 0;
  alone.join(std::move(wholes));
  const Trace first = alone.trace(lineAcross(domain, axis, domain.box.min));
  bool isAlike = true;
  forEach(lines, [&](const Index3& i) {
    if (!isAlike) return;
    Vec3 through = domain.box.min;
    for (int a = 0; a < domain.dim; ++a) through[a] += domain.length(a) * i[a] / layerProbes[domain.dim - 2];
    const Trace trace = alone.trace(lineAcross(domain, axis, through));
    isAlike = trace.first == first.first &&
              std::ranges::equal(trace.crossings, first.crossings, [&](const Crossing& a, const Crossing& b) {
                return std::abs(a.at - b.at) < slack;
              });
  });
  return isAlike && (first.first == 1 || !first.crossings.empty());
}

/// Rising. A layer may be drawn in pieces, which have one medium and the same ends along the axis.
std::vector<int> regionsOfLayers(const Problem& problem, int axis) {
  std::vector<int> layers;
  std::map<std::array<double, 2>, std::vector<int>> pieces;
  const double grain = 100 * problem.domain.tolerance();
  for (int region = 1; region < problem.scene.regions(); ++region) {
    const Box bounds = problem.scene.body(region).bounds();
    if (bounds.isEmpty()) continue;
    if (fillsAcross(problem, {region}, axis)) {
      layers.push_back(region);
    } else {
      pieces[{std::round(bounds.min[axis] / grain), std::round(bounds.max[axis] / grain)}].push_back(region);
    }
  }
  for (auto& [ends, rest] : pieces) {
    while (rest.size() > 1) {
      const Medium& medium = problem.regions[rest[0]].medium;
      const auto alike = std::stable_partition(
          rest.begin(), rest.end(), [&](int region) { return problem.regions[region].medium != medium; });
      if (fillsAcross(problem, {alike, rest.end()}, axis)) layers.insert(layers.end(), alike, rest.end());
      rest.erase(alike, rest.end());
    }
  }
  std::ranges::sort(layers);
  return layers;
}

}  // namespace

int Stack::layerAt(const Vec3& point) const {
  const auto layer = static_cast<int>(std::ranges::lower_bound(faces, point[axis]) - faces.begin());
  return layer < sizeOf(faces) && media[layer].conductor && faces[layer] == point[axis] ? layer + 1 : layer;
}

bool isGround(const Problem& problem, int axis, int side) {
  return axis < problem.dim() && problem.walls[axis][1 - side].absorbing &&
         !problem.walls[axis][side].absorbing && !problem.isPrescribed(axis, side);
}

Stack layersAcross(const Problem& problem, int axis) {
  const Domain& domain = problem.domain;
  Stack stack{axis, {}, {}, regionsOfLayers(problem, axis)};
  std::vector<Body> bodies;
  bodies.reserve(stack.regions.size());
  for (const int region : stack.regions) bodies.push_back(problem.scene.body(region));
  const auto add = [&](double face, const Medium& medium) {
    if (!stack.media.empty() && stack.media.back() == medium) return;
    if (!stack.media.empty()) stack.faces.push_back(face);
    stack.media.push_back(medium);
  };
  const auto addWall = [&](int side) {
    Medium metal = problem.vacuum;
    metal.conductor = problem.walls[axis][side].given;
    if (isGround(problem, axis, side)) add(domain.box.max[axis], metal);
  };
  const Line line = lineAcross(domain, axis, 0.5 * (domain.box.min + domain.box.max));
  addWall(0);
  Scene(domain, std::move(bodies)).trace(line).forEachSegment(line, [&](double from, double, int number) {
    add(from, problem.regions[number == 0 ? 0 : stack.regions[number - 1]].medium);
  });
  addWall(1);
  return stack;
}

Stack layersOf(const Problem& problem, const Vec3& preferred) {
  std::vector<int> axes{0, 1, 2};
  axes.resize(problem.dim());
  std::ranges::stable_sort(axes, {}, [&](int a) { return -std::abs(preferred[a]); });
  std::optional<Stack> best;
  int bestRank = -1;
  for (const int axis : axes) {
    Stack stack = layersAcross(problem, axis);
    const int walls = isGround(problem, axis, 0) || isGround(problem, axis, 1) ? 1 : 0;
    const int rank = problem.domain.periodic[axis] ? 0 : sizeOf(stack.faces) > walls ? 3 : 1 + walls;
    if (rank <= bestRank) continue;
    bestRank = rank;
    best = std::move(stack);
  }
  return best.value();
}

}  // namespace cfmax
