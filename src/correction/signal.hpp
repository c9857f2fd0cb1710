#pragma once

#include "formula/program.hpp"
#include "problem/problem.hpp"

namespace cfmax {

/// One known function of place and time: direct + y, where y′ = −decay·y + forcing and y(0) = initial.
/// The second part carries charges, which follow from continuity.
struct Signal {
  Expr direct;
  Expr initial{};
  Expr forcing{};
  double decay = 0;
  Origin origin{};

  [[nodiscard]] bool isZero() const { return direct.is(0) && initial.is(0) && forcing.is(0); }
};

using Signals = std::vector<Signal>;

inline bool allZero(const Signals& signals) {
  return std::all_of(signals.begin(), signals.end(), [](const Signal& signal) { return signal.isZero(); });
}

/// Points laid out for a Program, with normals and curvature if they lie on a surface.
class PointSet {
 public:
  PointSet() = default;
  explicit PointSet(const std::vector<SurfacePoint>& points);
  explicit PointSet(const std::vector<Vec3>& points);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] Vec3 position(std::size_t p) const {
    return {values_[p], values_[size_ + p], values_[2 * size_ + p]};
  }
  /// Output f at point p is at f·size + p.
  void evaluate(const Program& program, double time, double* out) const;
  /// The largest finite size of a formula at these points and times.
  [[nodiscard]] double largest(const Expr& formula, const std::vector<double>& times) const;

 private:
  std::size_t size_ = 0;
  std::vector<Variable> variables_;
  std::vector<double> values_;
};

}  // namespace cfmax
