#include "geometry/shape.hpp"

namespace cfmax {
namespace {

/// Relative to a shape's size: the distance from a cut at which lines across it come to count.
constexpr double fadeWidth = 0.12;

/// Symmetric about the middle.
std::vector<QuadraturePoint> midpointRule(double from, double to, double spacing) {
  std::vector<QuadraturePoint> rule(std::max(1, floorToInt((to - from) / spacing + 0.5)));
  for (int i = 0; i < sizeOf(rule); ++i)
    rule[i] = {(from + to) / 2 + (i - (sizeOf(rule) - 1) / 2.) * spacing, spacing};
  return rule;
}

}  // namespace

void forEachLine(const Box& box, int dim, int axis, double spacing,
                 const std::function<void(const Line&)>& visit) {
  IndexBox lines;
  for (int a = 0; a < dim; ++a) {
    if (a != axis) lines.end[a] = std::max(1, floorToInt((box.max[a] - box.min[a]) / spacing + 0.5));
  }
  forEach(lines, [&](const Index3& index) {
    Vec3 through;
    for (int a = 0; a < dim; ++a) {
      through[a] = (box.min[a] + box.max[a]) / 2 + (index[a] - (lines.end[a] - 1) / 2.) * spacing;
    }
    visit({axis, through, box.min[axis], box.max[axis]});
  });
}

std::vector<QuadraturePoint> panelRule(double from, double to, double spacing, std::vector<double> breaks) {
  static const std::vector<QuadraturePoint> unit = gaussRule(4, 0, 1);
  std::erase_if(breaks, [&](double at) { return at <= from || at >= to; });
  breaks.push_back(to);
  std::sort(breaks.begin(), breaks.end());
  std::vector<QuadraturePoint> rule;
  for (const double end : breaks) {
    const int panels = ceilToInt((end - from) / (sizeOf(unit) * spacing) - 1e-9);
    for (int p = 0; p < panels; ++p) {
      const double length = (end - from) / panels;
      for (const QuadraturePoint& point : unit)
        rule.push_back({from + (p + point.at) * length, point.weight * length});
    }
    from = end;
  }
  return rule;
}

std::vector<SurfacePoint> faceQuadrature(const Box& face, int axis, double sign,
                                         const QuadratureRequest& request) {
  const int dim = request.domain.dim;
  const int inner = (axis + 1) % dim;
  const int outer = 3 - axis - inner;
  std::vector<QuadraturePoint> across{{0, 1}};
  if (dim == 3) {
    across =
        panelRule(face.min[outer], face.max[outer], request.spacing,
                  request.breaks({outer, 0.5 * (face.min + face.max), face.min[outer], face.max[outer]}));
  }
  std::vector<SurfacePoint> points;
  for (const QuadraturePoint& row : across) {
    Line line{inner, face.min, face.min[inner], face.max[inner]};
    line.through[outer] = row.at;
    for (const QuadraturePoint& point :
         panelRule(line.from, line.to, request.spacing, request.breaks(line))) {
      points.push_back({line.at(point.at), sign * unitVector(axis), {}, row.weight * point.weight});
    }
  }
  return points;
}

std::vector<double> cutsAlong(const Line& line, const QuadratureRequest& request) {
  const Domain& domain = request.domain;
  std::vector<double> cuts =
      request.breaks({line.axis, domain.box.nearestTo(line.through), line.from, line.to});
  if (!domain.periodic[line.axis])
    cuts.insert(cuts.end(), {domain.box.min[line.axis], domain.box.max[line.axis]});
  const double slack = 100 * domain.tolerance();
  std::erase_if(cuts, [&](double at) { return at < line.from + slack || at > line.to - slack; });
  return cuts;
}

// The lines along each axis take the share n_a¹⁰/Σ n_b¹⁰ of the integrand. That share fades smoothly where
// they graze the surface, so their midpoint rule is of high order. Where a wall or a flat face cuts the
// surface, the lines across it fade too, and the others lie in Gauss panels that end there.
std::vector<SurfacePoint> Shape::quadrature(const QuadratureRequest& request) const {
  const int dim = request.domain.dim;
  const double spacing = dim == 2 ? request.spacing / 2 : request.spacing;
  Box box = bounds();
  for (int a = 0; a < dim; ++a) {
    if (std::isinf(box.min[a]))
      std::tie(box.min[a], box.max[a]) = std::pair(request.domain.box.min[a], request.domain.box.max[a]);
  }
  std::array<std::vector<double>, 3> cuts;
  std::array<std::vector<QuadraturePoint>, 3> rules{{{}, {}, {{0, 1}}}};
  for (int a = 0; a < dim; ++a) {
    cuts[a] = cutsAlong({a, box.max, box.min[a], box.max[a]}, request);
    rules[a] = cuts[a].empty() ? midpointRule(box.min[a], box.max[a], spacing)
                               : panelRule(box.min[a], box.max[a], spacing / 2, cuts[a]);
  }
  const auto densityOf = [&](const SurfacePoint& point, int a) {
    double density = std::pow(point.normal[a], 10);
    for (const double cut : cuts[a])
      density *=
          -std::expm1(-std::pow((point.position[a] - cut) / (fadeWidth * (box.max[a] - box.min[a])), 6));
    return density;
  };
  std::vector<SurfacePoint> points;
  for (int axis = 0; axis < dim; ++axis) {
    std::array across = rules;
    across[axis] = {{0, 1}};
    forEach({{}, {sizeOf(across[0]), sizeOf(across[1]), sizeOf(across[2])}}, [&](const Index3& i) {
      const auto keep = [&](double at, SurfacePoint point) {
        if (std::isinf(at) || point.normal[axis] == 0) return;
        const double share = densityOf(point, axis) / std::abs(point.normal[axis]) /
                             (densityOf(point, 0) + densityOf(point, 1) + densityOf(point, 2));
        point.weight = share * across[0][i[0]].weight * across[1][i[1]].weight * across[2][i[2]].weight;
        if (share > 1e-9) points.push_back(point);
      };
      for (const Span& span : spans({axis,
                                     {across[0][i[0]].at, across[1][i[1]].at, across[2][i[2]].at},
                                     box.min[axis],
                                     box.max[axis]})) {
        keep(span.from, span.entry);
        keep(span.to, span.exit);
      }
    });
  }
  return points;
}

}  // namespace cfmax
