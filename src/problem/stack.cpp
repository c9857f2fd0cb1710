#include "problem/stack.hpp"
#include "problem/problem.hpp"

namespace cfmax {
namespace {

/// Lines along each other axis on which a region must be the same to be a layer, in 2-D and 3-D.
constexpr std::array layerProbes{200, 40};

Line lineAcross(const Domain& domain, int axis, const Vec3& through) {
  return {axis, through, domain.box.min[axis], domain.box.max[axis]};
}

bool fillsAcross(const Domain& domain, const Body& body, int axis) {
  const Box bounds = body.bounds();
  const double slack = 100 * domain.tolerance();
  IndexBox lines;
  for (int a = 0; a < domain.dim; ++a) {
    if (a == axis) continue;
    if (!(bounds.min[a] < domain.box.min[a] + slack && bounds.max[a] > domain.box.max[a] - slack))
      return false;
    lines.end[a] = layerProbes[domain.dim - 2] + 1;
  }
  const Scene alone(domain, {body});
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
  Stack stack{axis, {}, {}};
  std::vector<Body> bodies;
  for (int region = 1; region < problem.scene.regions(); ++region) {
    if (!fillsAcross(domain, problem.scene.body(region), axis)) continue;
    stack.regions.push_back(region);
    bodies.push_back(problem.scene.body(region));
  }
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
