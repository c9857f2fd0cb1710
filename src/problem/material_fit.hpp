#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "problem/medium.hpp"
#include "problem/origin.hpp"
#include "support/complex.hpp"

namespace cfmax {

/// The poles that stand for a material file.
struct MaterialFit {
  Origin origin;
  std::string name;
  std::array<double, 2> band;
  /// Relative to the vacuum, like the data.
  Medium medium;
  /// The largest |Δε|/|ε|.
  double error;
  /// By falling frequency: that, and ε.
  std::vector<std::pair<double, Complex>> data;
  /// What is assumed of the file, each with its remedy.
  std::vector<std::string> doubts;

  [[nodiscard]] std::string describe() const;
};

}  // namespace cfmax
