#include "monitor/settling.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "support/vec.hpp"

namespace cfmax {
namespace {

/// A rate is steady if it changes by less than this part from look to look.
constexpr double steadyRate = 0.3;

}  // namespace

// What is left of a field turns a result about its limit once a period. Looks that span less than a radian
// see only that fraction of the swing.
void Settling::note(double time, const std::vector<Result>& results, std::span<const double> frequencies,
                    double longestTail) {
  const std::size_t width = results.size() + 1;
  if (!history_.empty() && history_[history_.size() - width] == time)
    history_.resize(history_.size() - width);
  history_.push_back(time);
  for (const Result& result : results) history_.push_back(std::isfinite(result.value) ? result.value : 0);
  if (history_.size() > looksKept * width)
    history_.erase(history_.begin(), history_.begin() + static_cast<std::ptrdiff_t>(width));
  remainder_ = history_.size() < looksKept * width ? infinity : 0;
  isDrifting_ = false;
  const auto rateAfter = [&](std::size_t look, std::size_t r) {
    const double* first = &history_[look * width];
    return (first[width + r + 1] - first[r + 1]) / (first[width] - first[0]);
  };
  for (std::size_t r = 0; r < results.size() && std::isfinite(remainder_); ++r) {
    const double frequency = frequencies[r * frequencies.size() / results.size()];
    double swing = 0;
    for (std::size_t k = r + 1; k < history_.size(); k += width)
      swing = std::max(swing, std::abs(history_[k] - results[r].value));
    const double turn = std::max(twoPi * frequency, 1 / longestTail) * (time - history_[0]);
    const double remainder = swing / results[r].size / std::min(1., turn);
    if (!(remainder > remainder_)) continue;
    std::tie(remainder_, worstFrequency_) = std::pair(remainder, frequency);
    isDrifting_ = std::abs(rateAfter(1, r) - rateAfter(0, r)) < steadyRate * std::abs(rateAfter(1, r));
  }
}

}  // namespace cfmax
