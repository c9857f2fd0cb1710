#include "monitor/settling.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "support/vec.hpp"

namespace cfmax {

// What is left of a field turns a result about its limit once a period. Looks that span less than a radian
// see only that fraction of the swing.
void Settling::note(double time, const std::vector<Result>& results, std::span<const double> frequencies) {
  const std::size_t width = results.size() + 1;
  if (!history_.empty() && history_[history_.size() - width] == time)
    history_.resize(history_.size() - width);
  history_.push_back(time);
  for (const Result& result : results) history_.push_back(std::isfinite(result.value) ? result.value : 0);
  if (history_.size() > looksKept * width)
    history_.erase(history_.begin(), history_.begin() + static_cast<std::ptrdiff_t>(width));
  remainder_ = history_.size() < looksKept * width ? infinity : 0;
  for (std::size_t r = 0; r < results.size() && std::isfinite(remainder_); ++r) {
    const double frequency = frequencies[r * frequencies.size() / results.size()];
    double swing = 0;
    for (std::size_t k = r + 1; k < history_.size(); k += width)
      swing = std::max(swing, std::abs(history_[k] - results[r].value));
    const double remainder = swing / results[r].size / std::min(1., twoPi * frequency * (time - history_[0]));
    if (remainder > remainder_) std::tie(remainder_, worstFrequency_) = std::pair(remainder, frequency);
  }
}

}  // namespace cfmax
