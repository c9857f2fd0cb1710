#include "correction/jump_data.hpp"
#include "problem/field_algebra.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

/// A mismatch below this, relative to the terms that should cancel, is rounding in the user's numbers.
constexpr double consistencyTolerance = 1e-6;

PointSet probesOf(const Domain& domain) {
  const int n = domain.dim == 2 ? 31 : 11;
  std::vector<Vec3> points;
  forEach({{0, 0, 0}, {n, n, domain.dim == 3 ? n : 1}}, [&](const Index3& i) {
    Vec3& point = points.emplace_back();
    for (int a = 0; a < domain.dim; ++a) point[a] = domain.box.min[a] + (i[a] + 0.47) / n * domain.length(a);
  });
  return PointSet(points);
}

Expr magnitude(const Expr& f) { return Expr::make(Op::Abs, f); }

/// The eighth difference about `time`.
Expr highDifference(const Expr& formula, double time, double spacing) {
  constexpr std::array<double, 9> binomial{1, -8, 28, -56, 70, -56, 28, -8, 1};
  Expr sum;
  for (int j = 0; j < sizeOf(binomial); ++j) {
    sum = sum + binomial[j] * substitute(formula, Variable::T, time + (j - 3.7) * spacing);
  }
  return sum;
}

}  // namespace

JumpData::JumpData(const Problem& problem) : problem_(problem), probes_(probesOf(problem.domain)) {
  for (const double fraction : {0., 0.113, 0.29, 0.431, 0.587, 0.73, 0.871, 1.})
    times_.push_back(fraction * problem.endTime);
  for (const auto& [surface, points] : sampleInterfaces(problem, problem.dim() == 2 ? 48 : 12)) {
    const Region& inner = problem.regions[surface.inner];
    const Region& outer = problem.regions[surface.outer];
    const PointSet set(points);
    checkSmoothness(surface, set);
    if (inner.medium != outer.medium && inner.surface.byComponent) {
      refuse("{}: jumps by component need equal media, but {} and {} differ; give [region.surface] instead",
             inner.surface.origin, inner.name, outer.name);
    }
    if (inner.medium != outer.medium || inner.medium.conductor) continue;
    refuseVolumeCharge(surface, set);
    checkContinuity(surface, set);
  }
  for (int a = 0; a < problem.dim(); ++a) {
    for (int side = 0; side < 2; ++side) {
      if (!problem.walls[a][side].values.isZero()) checkSmoothness(SurfaceId::ofWall(a, side, 0), probes_);
    }
  }
}

void JumpData::refuseVolumeCharge(const SurfaceId& surface, const PointSet& points) const {
  const Region& inner = problem_.regions[surface.inner];
  const Region& outer = problem_.regions[surface.outer];
  const auto check = [&](FieldFormulas Region::*table, const ComponentNames& names) {
    for (const Field field : bothFields) {
      const double charge = points.largest(divergence(outer.*table - inner.*table, field), times_);
      if (charge == 0) continue;
      Expr scale;
      for (int a = 0; a < problem_.dim(); ++a) {
        for (const Expr& f : {(outer.*table)[componentOf(field, a)], (inner.*table)[componentOf(field, a)]}) {
          scale = scale + magnitude(derivative(f, coordinate(a))) + magnitude(f) / problem_.domain.length(a);
        }
      }
      if (charge <=
          consistencyTolerance * std::max(points.largest(scale, times_), probes_.largest(scale, times_)))
        continue;
      refuse(
          "{}: the divergence of {} differs between {} and {} by up to {:.3g}, so the jump carries volume "
          "charge; "
          "known jumps must be divergence-free",
          (inner.*table - outer.*table).origins[componentOf(field, 0)], names[componentOf(field, 0)][0],
          inner.name, outer.name, charge);
    }
  };
  if (problem_.manufactured) {
    check(&Region::exact, fieldNames);
  } else {
    check(&Region::initial, fieldNames);
    check(&Region::current, currentNames);
  }
}

void JumpData::checkContinuity(const SurfaceId& surface, const PointSet& points) {
  if (problem_.manufactured) return;
  const Difference difference = differenceAcross(surface);
  const Medium& medium = problem_.regions[surface.outer].medium;
  for (const Field field : bothFields) {
    const std::optional<Expr>& charge = difference.surface.charge[field];
    if (!charge) continue;
    const Expr change = derivative(*charge, Variable::T) + medium.decayRate(field) * *charge;
    const Expr forcing = chargeForcing(difference, field);
    Expr scale = magnitude(change) + magnitude(forcing);
    for (int a = 0; a < 3; ++a)
      scale =
          scale + magnitude(difference.surface.jump[componentOf(dual(field), a)]) / problem_.domain.length(0);
    if (points.largest(change - forcing, times_) <= consistencyTolerance * points.largest(scale, times_))
      continue;
    inconsistent_[surface][field] = true;
    warnings_.push_back(
        fmt::format("{}: the normal jump of {} breaks continuity with the tangential data, so it is taken "
                    "from continuity instead",
                    difference.surface.origin, field == Electric ? "E" : "H"));
  }
}

void JumpData::checkSmoothness(const SurfaceId& surface, const PointSet& points) {
  const SurfaceData data = differenceAcross(surface).surface;
  for (const Expr& formula : data.jump.of) {
    if (const auto warning = roughnessWarning(problem_, formula, points, data.origin)) {
      if (std::find(warnings_.begin(), warnings_.end(), *warning) == warnings_.end())
        warnings_.push_back(*warning);
      return;
    }
  }
}

// When the spacing halves, the eighth difference of a smooth function falls 256 times; at a kink in the
// first three derivatives, at most 8 times.
std::optional<std::string> roughnessWarning(const Problem& problem, const Expr& formula,
                                            const PointSet& points, const Origin& origin) {
  if (!formula.dependsOn(Variable::T)) return std::nullopt;
  const double spacing = problem.spacing(0) / problem.regions[0].medium.speed() / 2;
  const double end = problem.endTime;
  const double size =
      points.largest(formula, {0, 4 * spacing, 0.11 * end, 0.37 * end, 0.53 * end, 0.79 * end, end});
  for (const double time : {0., end}) {
    const double fine = points.largest(highDifference(formula, time, spacing / 2), {0});
    if (fine > (1e-9 + 1e-13 * time / spacing) * size &&
        24 * fine > points.largest(highDifference(formula, time, spacing), {0})) {
      return fmt::format(
          "{}: not smooth at t = {:g}, where it is read a few steps either side; expect a lower order",
          origin, time);
    }
  }
  return std::nullopt;
}

std::map<SurfaceId, std::vector<SurfacePoint>> sampleInterfaces(const Problem& problem, int lines) {
  std::map<SurfaceId, std::vector<SurfacePoint>> found;
  for (int region = 1; region < problem.scene.regions(); ++region) {
    Box box = problem.scene.body(region).bounds();
    if (!box.touches(box)) continue;
    const Vec3 size = box.max - box.min;
    const double spacing =
        std::max(*std::max_element(size.begin(), size.end()) / lines, problem.domain.tolerance());
    for (int axis = 0; axis < problem.dim(); ++axis) {
      forEachLine(box, problem.dim(), axis, spacing, [&](Line line) {
        line.from = std::max(line.from - spacing, problem.domain.box.min[axis]);
        line.to = std::min(line.to + spacing, problem.domain.box.max[axis]);
        for (Crossing crossing : problem.scene.trace(line).crossings) {
          if (crossing.inner() != region) continue;
          crossing.surface.weight = std::abs(crossing.surface.normal[axis]);
          for (int a = 0; a < problem.dim(); ++a) {
            if (a != axis)
              crossing.surface.weight *= size[a] / std::max(1., std::floor(size[a] / spacing + 0.5));
          }
          found[SurfaceId::between(crossing)].push_back(crossing.surface);
        }
      });
    }
  }
  return found;
}

}  // namespace cfmax
