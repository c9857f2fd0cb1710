#include "simulation/energy_trend.hpp"

#include <cmath>
#include <tuple>
#include <utility>

namespace cfmax {

bool EnergyTrend::note(double time, double energy) {
  if (2 * energy < level_ || energy > 2 * level_) std::tie(levelSince_, level_) = std::pair(time, energy);
  sum_ += energy;
  ++looks_;
  if (time < windowEnd_) return false;
  const double before = std::exchange(mean_, sum_ / looks_);
  drop_ = before > 0 && mean_ > 0 ? std::log(before / mean_) : 0;
  sum_ = looks_ = 0;
  windowEnd_ = 2 * time;
  ++doublings_;
  return true;
}

std::vector<double> EnergyTrend::state() const {
  return {levelSince_, level_, windowEnd_, sum_, looks_, mean_, drop_, 1. * doublings_};
}

void EnergyTrend::restore(const std::vector<double>& state) {
  const double start = windowEnd_;
  auto next = state.begin();
  for (double* value : {&levelSince_, &level_, &windowEnd_, &sum_, &looks_, &mean_, &drop_}) *value = *next++;
  doublings_ = static_cast<int>(*next);
  // The case may since have gained until_decayed, or a time.end that lies past its sources.
  if (doublings_ < 0) windowEnd_ = start;
}

}  // namespace cfmax
