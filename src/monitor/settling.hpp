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

  /// The results go frequency by frequency, with as many for each. What is left of the field is taken to
  /// last no longer than `longestTail`.
  void note(double time, const std::vector<Result>& results, std::span<const double> frequencies,
            double longestTail = std::numeric_limits<double>::infinity());
  /// About how much a result may still change, relative to its size, and its frequency.
  [[nodiscard]] double remainder() const { return remainder_; }
  [[nodiscard]] double worstFrequency() const { return worstFrequency_; }
  /// True if that result moves at a steady rate, as it does while a sharp resonance rings at its frequency.
  /// A field that is static, or rings at another frequency, only turns it about its limit.
  [[nodiscard]] bool isDrifting() const { return isDrifting_; }

  /// For each look, oldest first: its time, then its values.
  [[nodiscard]] std::vector<double>& history() { return history_; }

 private:
  std::vector<double> history_;
  double remainder_ = std::numeric_limits<double>::infinity();
  double worstFrequency_ = 0;
  bool isDrifting_ = false;
};

}  // namespace cfmax
