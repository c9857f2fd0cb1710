#include "geometry/shape.hpp"

namespace cfmax {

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

// The lines along each axis take the share n_a¹⁰/Σ n_b¹⁰ of the integrand. That share fades smoothly where
// they graze the surface, so their midpoint rule is of high order.
std::vector<SurfacePoint> Shape::quadrature(const QuadratureRequest& request) const {
  const int dim = request.domain.dim;
  const double spacing = dim == 2 ? request.spacing / 2 : request.spacing;
  Box box = bounds();
  for (int a = 0; a < dim; ++a) {
    if (std::isinf(box.min[a]))
      std::tie(box.min[a], box.max[a]) = std::pair(request.domain.box.min[a], request.domain.box.max[a]);
  }
  std::vector<SurfacePoint> points;
  for (int axis = 0; axis < dim; ++axis) {
    forEachLine(box, dim, axis, spacing, [&](const Line& line) {
      const auto keep = [&](double at, SurfacePoint point) {
        if (std::isinf(at)) return;
        double all = 0;
        for (const double n : point.normal) all += std::pow(n, 10);
        const double share = std::pow(std::abs(point.normal[axis]), 9) / all;
        point.weight = share * std::pow(spacing, dim - 1);
        if (share > 1e-9) points.push_back(point);
      };
      for (const Span& span : spans(line)) {
        keep(span.from, span.entry);
        keep(span.to, span.exit);
      }
    });
  }
  return points;
}

}  // namespace cfmax
