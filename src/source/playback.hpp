#pragma once

#include <optional>
#include <vector>
#include "source/tone_player.hpp"

#include "formula/program.hpp"
#include "grid/clock.hpp"
#include "source/warp.hpp"

namespace cfmax {

/// Gives a stepper the values of a waveform, at some fixed delays. For leapfrog it plays the `Warp`, if there
/// is one.
class Playback {
 public:
  /// The delays lie between −leads.second and −leads.first, which must be the same on all ranks.
  Playback(const Expr& ofTime, const Clock& clock, std::pair<double, double> leads = {},
           const std::vector<double>& delays = {0});
  /// Its places are the player's.
  Playback(TonePlayer tones, const Clock& clock);

  /// Where a delay's value stands in the results. Equal delays share a place.
  [[nodiscard]] int placeOf(int delay) const { return places_[delay]; }
  const std::vector<double>& valuesAt(double time);
  /// `Clock::terms` terms Δtⁿ·f⁽ⁿ⁾/n! for each place. With leapfrog, empty once a burst is over.
  const std::vector<double>& seriesAt(std::int64_t tick);

 private:
  Clock clock_;
  Program program_;
  std::vector<int> places_;
  std::vector<double> delays_;
  std::optional<Warp::Player> warped_;
  std::optional<TonePlayer> tones_;
  std::vector<double> times_;
  std::vector<double> values_;
  std::vector<double> series_;
  std::int64_t lastTick_ = -2;
};

}  // namespace cfmax
