#pragma once

#include <Eigen/Core>

#include "problem/medium.hpp"

namespace cfmax {

/// ε, then each pole's strength, squared resonance and damping, in some unit of frequency.
using PoleUnknowns = Eigen::VectorXd;
/// The least and the greatest value of each unknown.
using PoleBounds = std::vector<std::array<double, 2>>;

/// In units of a band's highest frequency. Faster poles would shorten the step, and ε stands in for them.
inline constexpr double fastestPole = 4;

/// A permittivity to be met, with the weights of the real and the imaginary part of the error.
struct WeightedSample {
  double frequency;
  Complex epsilon;
  std::array<double, 2> weights;
  /// A further factor on the imaginary part.
  double emphasis = 1;
};

Complex permittivityOf(const PoleUnknowns& x, double frequency);
/// Two for each sample.
Eigen::VectorXd residualsOf(const PoleUnknowns& x, const std::vector<WeightedSample>& samples);
/// Lowers the sum of their squares by at most so many steps of Levenberg and Marquardt's method.
PoleUnknowns descend(PoleUnknowns x, const std::vector<WeightedSample>& samples, const PoleBounds& bounds,
                     int steps);
/// Without the poles that have no strength.
Medium mediumOf(const PoleUnknowns& x, double unitFrequency);

}  // namespace cfmax
