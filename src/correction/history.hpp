#pragma once

#include <cstdint>
#include <functional>

#include "grid/terms.hpp"
#include "support/matrix.hpp"

namespace cfmax {

/// The times at which known data are read: nine around each step, a whole number of steps apart.
struct TimeLattice {
  static constexpr int samples = 9;

  Clock clock;
  /// In ticks.
  int stride;
  /// Of the first sample, counted from the one at or before the tick.
  int first;

  [[nodiscard]] double spacing() const { return clock.tickLength() * stride; }
};

/// Follows a vector of signals along the lattice, and gives their Taylor series at each tick.
/// Integration starts from t = 0, unless a restart brings the integral so far.
class History {
 public:
  using Sampler = std::function<void(double time, Vector& values)>;

  /// The signals are direct + y, with y′ = −decay·y + forcing. Either sampler may be empty.
  History(const TimeLattice& lattice, Sampler direct, Sampler forcing, Vector initial, Vector decay);

  /// Column n holds f⁽ⁿ⁾·spacingⁿ/n!. Ticks must not go back. For leapfrog, the derivatives are those that
  /// its differences in time take.
  const Matrix& seriesAt(std::int64_t tick);

  /// The integrals y, with a key for each signal. Resume before the first series.
  void save(const std::vector<std::uint64_t>& keys, SavedIntegrals& to) const;
  void resume(const std::vector<std::uint64_t>& keys, const SavedIntegrals& from);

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
  Matrix integrals_;
  std::int64_t nextSample_;
  Matrix weights_;
  Matrix series_;
  std::int64_t seriesTick_ = -1;
};

}  // namespace cfmax
