#pragma once

#include <limits>
#include <span>
#include <vector>

namespace cfmax {

/// A number that a monitor reports, and the size against which it is judged.
struct Result {
  double value;
  double size;
};

/// Follows a spectrum's results over the last few looks, to tell how far they are from their limits.
class Settling {
 public:
  static constexpr int looksKept = 3;

  /// The results go frequency by frequency, with as many for each.
  void note(double time, const std::vector<Result>& results, std::span<const double> frequencies);
  /// About how much a result may still change, relative to its size, and its frequency.
  [[nodiscard]] double remainder() const { return remainder_; }
  [[nodiscard]] double worstFrequency() const { return worstFrequency_; }

  /// For each look, oldest first: its time, then its values.
  [[nodiscard]] std::vector<double>& history() { return history_; }

 private:
  std::vector<double> history_;
  double remainder_ = std::numeric_limits<double>::infinity();
  double worstFrequency_ = 0;
};

}  // namespace cfmax
