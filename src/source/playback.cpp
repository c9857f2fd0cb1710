#include "source/playback.hpp"

#include <algorithm>

#include "support/polynomial.hpp"

namespace cfmax {

Playback::Playback(const Expr& ofTime, const Clock& clock, std::pair<double, double> leads,
                   const std::vector<double>& delays)
    : clock_(clock), program_(ofTime), delays_(delays) {
  std::ranges::sort(delays_);
  delays_.erase(std::unique(delays_.begin(), delays_.end()), delays_.end());
  for (const double delay : delays)
    places_.push_back(static_cast<int>(std::ranges::lower_bound(delays_, delay) - delays_.begin()));
  times_.resize(delays_.size());
  values_.resize(delays_.size());
  if (!clock.isLeapfrog || delays.empty()) return;
  if (const std::optional<Warp> warp = Warp::of(ofTime, clock.dt, leads)) warped_.emplace(*warp, delays_);
}

Playback::Playback(TonePlayer tones, const Clock& clock)
    : clock_(clock), program_(Expr(0)), tones_(std::move(tones)), values_(tones_->size()) {}

const std::vector<double>& Playback::valuesAt(double time) {
  if (tones_) {
    tones_->play(time, values_);
  } else if (warped_) {
    warped_->play(time, values_);
  } else {
    std::ranges::transform(delays_, times_.begin(), [=](double delay) { return time - delay; });
    program_.evaluate(Arguments().vary(Variable::T, times_.data()), times_.size(), values_.data());
  }
  return values_;
}

// The series is that of the cubic through four even samples of the step.
const std::vector<double>& Playback::seriesAt(std::int64_t tick) {
  if (const double time = clock_.timeOf(tick); clock_.isLeapfrog)
    return (warped_ && warped_->isSilent(time)) || (tones_ && tones_->isSilent(time)) ? series_
                                                                                      : valuesAt(time);
  static constexpr std::array<double, Clock::mostTerms> fractions{0, 1. / 3, 2. / 3, 1};
  static const auto weights = taylorWeights(fractions);
  series_.assign(Clock::mostTerms * values_.size(), 0);
  for (int j = 0; j < Clock::mostTerms; ++j) {
    // The last sample of one step is the first of the next.
    if (j > 0 || tick != lastTick_ + 1) valuesAt((static_cast<double>(tick) + fractions[j]) * clock_.dt);
    const std::array<double, Clock::mostTerms> of{weights[0][j], weights[1][j], weights[2][j], weights[3][j]};
    for (std::size_t place = 0; place < values_.size(); ++place) {
      for (int n = 0; n < Clock::mostTerms; ++n)
        series_[Clock::mostTerms * place + n] += of[n] * values_[place];
    }
  }
  lastTick_ = tick;
  return series_;
}

}  // namespace cfmax
