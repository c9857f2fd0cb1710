#include "geometry/scene.hpp"

#include <set>

namespace cfmax {
namespace {

/// In units of the domain's tolerance: more than a trace strays from its line.
constexpr double nearMargin = 4;

/// Adds a crossing. One within `tolerance` of the last takes its place, so that rounding leaves no sliver.
void append(Trace& trace, Crossing crossing, double tolerance) {
  if (!trace.crossings.empty() && crossing.at - trace.crossings.back().at <= tolerance) {
    const Crossing last = trace.crossings.back();
    trace.crossings.pop_back();
    if (last.before > crossing.after)
      std::tie(crossing.at, crossing.surface) = std::pair(last.at, last.surface);
    crossing.before = last.before;
  }
  if (crossing.before != crossing.after) trace.crossings.push_back(crossing);
}

/// The lower of the two regions everywhere, with `b` moved along the line by `shift`.
Trace lower(const Trace& a, const Trace& b, double shift) {
  Trace result{std::min(a.first, b.first), {}};
  std::array<int, 2> now{a.first, b.first};
  for (auto p = a.crossings.begin(), q = b.crossings.begin();
       p != a.crossings.end() || q != b.crossings.end();) {
    const bool fromA = q == b.crossings.end() || (p != a.crossings.end() && p->at <= q->at + shift);
    Crossing crossing = fromA ? *p++ : *q++;
    crossing.at += fromA ? 0 : shift;
    crossing.before = std::min(now[0], now[1]);
    now[fromA ? 0 : 1] = crossing.after;
    crossing.after = std::min(now[0], now[1]);
    if (crossing.before != crossing.after) result.crossings.push_back(crossing);
  }
  return result;
}

}  // namespace

int Trace::regionAt(double coordinate) const {
  const auto next = std::partition_point(crossings.begin(), crossings.end(),
                                         [&](const Crossing& crossing) { return crossing.at <= coordinate; });
  return next == crossings.begin() ? first : std::prev(next)->after;
}

Scene::Scene(const Domain& domain, std::vector<Body> bodies) : domain_(domain), bodies_(std::move(bodies)) {
  tree_ = BoxTree(sizeOf(bodies_), [&](int k) {
    const Box box = bodies_[k].bounds();
    return Box{domain_.box.nearestTo(box.min), domain_.box.nearestTo(box.max)}.grown(nearMargin *
                                                                                     domain_.tolerance());
  });
}

std::vector<int> Scene::regionsNear(const Line& line) const {
  Box reach{line.at(line.from), line.at(line.to)};
  for (int a = 0; a < domain_.dim; ++a) {
    if (!domain_.periodic[a]) continue;
    const double shift =
        std::floor((reach.min[a] - domain_.box.min[a]) / domain_.length(a)) * domain_.length(a);
    const double margin = nearMargin * domain_.tolerance();
    const bool wraps = !(reach.min[a] - shift > domain_.box.min[a] + margin &&
                         reach.max[a] - shift < domain_.box.max[a] - margin);
    reach.min[a] = wraps ? -infinity : reach.min[a] - shift;
    reach.max[a] = wraps ? infinity : reach.max[a] - shift;
  }
  std::vector<int> found;
  tree_.forEachNear(reach, [&](int k) { found.push_back(k + 1); });
  std::ranges::sort(found);
  return found;
}

Trace Scene::traceExactly(const Line& line, const std::vector<int>& candidates) const {
  struct Event {
    double at;
    int region;
    SurfacePoint surface;
  };
  std::vector<Event> events;
  std::set<int> within{0};
  for (const int region : candidates) {
    for (const Span& span : body(region).spans(line)) {
      if (span.to <= line.from || span.from > line.to) continue;
      if (span.from <= line.from) within.insert(region);
      if (span.from > line.from) events.push_back({span.from, region, span.entry});
      if (span.to <= line.to) events.push_back({span.to, region, span.exit});
    }
  }
  std::stable_sort(events.begin(), events.end(), [](const Event& a, const Event& b) { return a.at < b.at; });

  Trace trace{*within.rbegin(), {}};
  for (const Event& event : events) {
    const int before = *within.rbegin();
    if (within.erase(event.region) == 0) within.insert(event.region);
    if (*within.rbegin() != before)
      append(trace, {event.at, before, *within.rbegin(), event.surface}, domain_.tolerance() / 2);
  }
  return trace;
}

Scene Scene::within(const Domain& part) const {
  Scene scene(part, bodies_);
  scene.join(wholes_);
  return scene;
}

Trace Scene::trace(const Line& line) const {
  Trace trace = traceAsDrawn(line);
  trace.first = wholeOf(trace.first);
  for (Crossing& crossing : trace.crossings) {
    crossing.drawn = {crossing.inner(), crossing.outer()};
    crossing.before = wholeOf(crossing.before);
    crossing.after = wholeOf(crossing.after);
    if (crossing.inner() != wholeOf(crossing.drawn[0])) crossing.surface = flipped(crossing.surface);
  }
  std::erase_if(trace.crossings, [](const Crossing& crossing) { return crossing.before == crossing.after; });
  return trace;
}

Trace Scene::traceAsDrawn(Line line) const {
  if (bodies_.empty()) return {};
  const double half = domain_.tolerance();
  for (int a = 0; a < domain_.dim; ++a) {
    if (domain_.periodic[a]) continue;
    const auto confine = [&](double& x) {
      x = std::clamp(x, domain_.box.min[a] + 3 * half, domain_.box.max[a] - 3 * half);
    };
    confine(line.through[a]);
    if (a != line.axis) continue;
    confine(line.from);
    confine(line.to);
  }
  const std::vector<int> near = regionsNear(line);
  if (near.empty()) return {};
  Trace lowest;
  for (int corner = 0; corner < 1 << (domain_.dim - 1); ++corner) {
    Line beside{line.axis, line.through, line.from - 2.1 * half, line.to + 2.1 * half};
    for (int k = 1; k < domain_.dim; ++k)
      beside.through[(line.axis + k) % domain_.dim] += (corner & k) != 0 ? half : -half;
    lowest = corner == 0 ? traceExactly(beside, near) : lower(lowest, traceExactly(beside, near), 0);
    if (lowest.first == 0 && lowest.crossings.empty()) return lowest;
  }
  for (Crossing& crossing : lowest.crossings) crossing.at -= half;
  lowest = lower(lowest, lowest, 2 * half);
  lowest.first = lowest.regionAt(line.from);
  std::erase_if(lowest.crossings,
                [&](const Crossing& crossing) { return crossing.at <= line.from || crossing.at > line.to; });
  return lowest;
}

}  // namespace cfmax
