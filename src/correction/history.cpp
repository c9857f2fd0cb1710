#include "correction/history.hpp"

#include "support/assert.hpp"
#include "support/polynomial.hpp"

namespace cfmax {
namespace {

int columnOf(std::int64_t sample) {
  return static_cast<int>((sample % TimeLattice::samples + TimeLattice::samples) % TimeLattice::samples);
}

}  // namespace

History::History(const TimeLattice& lattice, Sampler direct, Sampler forcing, Vector initial, Vector decay)
    : lattice_(lattice),
      direct_(std::move(direct)),
      forcing_(std::move(forcing)),
      decay_(std::move(decay)),
      integral_(std::move(initial)),
      ring_(integral_.size(), TimeLattice::samples),
      integrals_(forcing_ ? integral_.size() : 0, TimeLattice::samples),
      nextSample_(lattice.first) {}

// y(t + δ) = exp(−decay·δ)·y(t) + ∫ exp(−decay·(t + δ − s))·forcing(s) ds
void History::integrateTo(std::int64_t sample) {
  static const std::vector<QuadraturePoint> rule = gaussRule(4, 0, 1);
  const bool lossless = decay_.isZero(0);
  if (lossless && !forcing_) return;
  Vector values(integral_.size());
  const auto fade = [&](Vector& vector, double duration) {
    if (!lossless) vector.array() *= (-duration * decay_.array()).exp();
  };
  while (integratedTo_ != sample) {
    const int direction = sample > integratedTo_ ? 1 : -1;
    const double length = direction * lattice_.spacing();
    fade(integral_, length);
    for (const QuadraturePoint& point : rule) {
      if (!forcing_) break;
      forcing_(static_cast<double>(integratedTo_) * lattice_.spacing() + point.at * length, values);
      fade(values, (1 - point.at) * length);
      integral_ += point.weight * length * values;
    }
    integratedTo_ += direction;
  }
}

const Matrix& History::seriesAt(std::int64_t tick) {
  if (tick == seriesTick_) return series_;
  CFMAX_ASSERT(tick > seriesTick_);
  const std::int64_t first = tick / lattice_.stride + lattice_.first;
  Vector values = Vector::Zero(integral_.size());
  for (nextSample_ = std::max(nextSample_, first); nextSample_ < first + TimeLattice::samples;
       ++nextSample_) {
    integrateTo(nextSample_);
    if (direct_) direct_(static_cast<double>(nextSample_) * lattice_.spacing(), values);
    ring_.col(columnOf(nextSample_)) = values + integral_;
    if (forcing_) integrals_.col(columnOf(nextSample_)) = integral_;
  }
  if (weights_.size() == 0 || lattice_.stride > 1) {
    std::array<double, TimeLattice::samples> times{};
    const double phase = static_cast<double>(tick % lattice_.stride) / lattice_.stride;
    for (int j = 0; j < TimeLattice::samples; ++j) times[j] = lattice_.first + j - phase;
    const auto taylor = taylorWeights(times);
    weights_ = Matrix::NullaryExpr(TimeLattice::samples, TimeLattice::samples,
                                   [&](Eigen::Index j, Eigen::Index n) { return taylor[n][j]; });
  }
  Matrix rotated(TimeLattice::samples, TimeLattice::samples);
  for (int j = 0; j < TimeLattice::samples; ++j) rotated.row(columnOf(first + j)) = weights_.row(j);
  series_.setZero(ring_.rows(), TimeLattice::samples);
  multiplyAdd(ring_, rotated, series_);
  if (lattice_.clock.isLeapfrog) {
    // Its ∂/∂t is D + Δt²/24·D³ + …, which also divides the forcing.
    const double third = std::pow(lattice_.clock.dt / lattice_.spacing(), 2) / 24;
    const Matrix ofIntegrals = forcing_ ? product(integrals_, rotated) : Matrix();
    for (int n = 0; n + 2 < TimeLattice::samples; ++n) {
      series_.col(n) += n * third * (n + 1) * (n + 2) * series_.col(n + 2);
      if (forcing_) series_.col(n) -= third * (n + 1) * (n + 2) * ofIntegrals.col(n + 2);
    }
  }
  seriesTick_ = tick;
  return series_;
}

void History::save(const std::vector<std::uint64_t>& keys, SavedIntegrals& to) const {
  if (!forcing_ || seriesTick_ < 0) return;
  const std::int64_t first = nextSample_ - TimeLattice::samples;
  for (int k = 0; k < sizeOf(keys); ++k) to[keys[k]] = {keys[k], first, integrals_(k, columnOf(first))};
}

void History::resume(const std::vector<std::uint64_t>& keys, const SavedIntegrals& from) {
  CFMAX_ASSERT(seriesTick_ < 0 && sizeOf(keys) == integral_.size());
  const auto isSaved = [&](std::uint64_t key) {
    return from.contains(key) && from.at(key).sample == from.at(keys[0]).sample;
  };
  if (!forcing_ || keys.empty() || !std::ranges::all_of(keys, isSaved)) return;
  integratedTo_ = from.at(keys[0]).sample;
  for (int k = 0; k < sizeOf(keys); ++k) integral_[k] = from.at(keys[k]).value;
}

}  // namespace cfmax
