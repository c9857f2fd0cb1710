#pragma once

#include <complex>
#include <vector>
#include "support/complex.hpp"

#include "formula/expr.hpp"

namespace cfmax {

/// The transform of a formula of time, from samples a step apart.
class WaveformSpectrum {
 public:
  /// Over the times from `from` to `to`, or the first few million steps of them.
  WaveformSpectrum(const Expr& ofTime, double from, double to, double dt);

  [[nodiscard]] Complex at(double frequency) const;
  [[nodiscard]] double peak() const { return peak_; }
  /// Outside these frequencies the spectrum stays below 1e-10 of its peak.
  [[nodiscard]] double lowest() const { return lowest_; }
  [[nodiscard]] double highest() const { return highest_; }

 private:
  double dt_;
  double first_;
  std::vector<double> values_;
  double peak_ = 0;
  double lowest_ = 0;
  double highest_ = 0;
};

}  // namespace cfmax
