#pragma once

#include <vector>

#include "formula/expr.hpp"

namespace cfmax {

/// When a formula of time is large. It is sampled at every step at first, and later at a fixed fraction of
/// the time gone by, so that neither the cost nor the answer depends on how far away the end is.
class Envelope {
 public:
  /// From `from` to `to`. A formula that also depends on the place is looked at in `points`.
  Envelope(const Expr& formula, double from, double to, double dt, const std::vector<Vec3>& points = {{}});

  [[nodiscard]] double peak() const { return peak_; }
  /// It stays below this fraction of its peak until the first time, and from the second. That is infinite if
  /// the formula is still above at the end.
  [[nodiscard]] std::pair<double, double> spanAbove(double fraction) const;
  /// ∫ (formula/peak)² dt
  [[nodiscard]] double squareIntegral() const;

 private:
  std::vector<double> times_;
  std::vector<double> sizes_;
  double peak_ = 0;
};

}  // namespace cfmax
