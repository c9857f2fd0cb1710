#pragma once

#include <cstdint>
#include <functional>

#include "support/matrix.hpp"

namespace cfmax {

/// The times at which known data are read: nine around each step, a whole number of steps apart.
struct TimeLattice {
  static constexpr int samples = 9;

  double dt;
  int stride;
  /// Of the first sample, counted from the one at or before the step.
  int first;

  [[nodiscard]] double spacing() const { return dt * stride; }
};

/// Follows a vector of signals along the lattice, and gives their Taylor series at each step. Integration
/// always starts from t = 0, so a restart needs no stored state.
class History {
 public:
  using Sampler = std::function<void(double time, Vector& values)>;

  /// The signals are direct + y, with y′ = −decay·y + forcing. Either sampler may be empty.
  History(const TimeLattice& lattice, Sampler direct, Sampler forcing, Vector initial, Vector decay);

  /// Column n holds f⁽ⁿ⁾·spacingⁿ/n!. Steps must not go back.
  const Matrix& seriesAt(std::int64_t step);

 private:
  void integrateTo(std::int64_t sample);

  TimeLattice lattice_;
  Sampler direct_;
  Sampler forcing_;
  Vector decay_;
  Vector integral_;
  std::int64_t integratedTo_ = 0;
  /// Sample j is in column j mod 9.
  Matrix ring_;
  std::int64_t nextSample_;
  Matrix weights_;
  Matrix series_;
  std::int64_t seriesStep_ = -1;
};

}  // namespace cfmax
