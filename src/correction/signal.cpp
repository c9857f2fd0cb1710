#include "correction/signal.hpp"

namespace cfmax {

PointSet::PointSet(const std::vector<SurfacePoint>& points) : size_(points.size()) {
  const auto add = [&](Variable variable, auto valueAt) {
    variables_.push_back(variable);
    for (const SurfacePoint& point : points) values_.push_back(valueAt(point));
  };
  for (int a = 0; a < 3; ++a) add(coordinate(a), [=](const SurfacePoint& p) { return p.position[a]; });
  for (int a = 0; a < 3; ++a) {
    add(normalComponent(a), [=](const SurfacePoint& p) { return p.normal[a]; });
    for (int b = 0; b < 3; ++b)
      add(curvatureEntry(a, b), [=](const SurfacePoint& p) { return p.curvature[a][b]; });
  }
}

PointSet::PointSet(const std::vector<Vec3>& points) : size_(points.size()) {
  for (int a = 0; a < 3; ++a) {
    variables_.push_back(coordinate(a));
    for (const Vec3& point : points) values_.push_back(point[a]);
  }
}

void PointSet::evaluate(const Program& program, double time, double* out) const {
  Arguments arguments;
  for (std::size_t v = 0; v < variables_.size(); ++v)
    arguments.vary(variables_[v], values_.data() + v * size_);
  program.evaluate(arguments.set(Variable::T, time), size_, out);
}

double PointSet::largest(const Expr& formula, const std::vector<double>& times) const {
  const Program program(formula);
  std::vector<double> values(size_);
  double most = 0;
  for (const double time : times) {
    evaluate(program, time, values.data());
    for (const double value : values) most = std::isfinite(value) ? std::max(most, std::abs(value)) : most;
  }
  return most;
}

}  // namespace cfmax
