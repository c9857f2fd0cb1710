#pragma once

#include <algorithm>
#include <cmath>

/// The weights with which the conservative scheme averages along one axis, at s cells from a node. Both have
/// unit mass and, at full `sharpness`, no second moment. At sharpness 0 they are positive: a box and a hat.
namespace cfmax {

/// The fourth-order difference is the derivative of the average with this weight.
inline double boxKernel(double s, double sharpness) {
  return std::abs(s) < 0.5 ? 1 + sharpness / 12 : std::abs(s) < 1.5 ? -sharpness / 24 : 0;
}

/// The box kernel applied twice, without its faint tails.
inline double hatKernel(double s, double sharpness) {
  const auto hat = [](double x) { return std::max(0., 1 - std::abs(x)); };
  return (1 + sharpness / 6) * hat(s) - sharpness / 12 * (hat(s - 1) + hat(s + 1));
}

/// The kernels reach this many cells.
inline constexpr int kernelReach = 2;

/// An average overshoots a jump by about this part of it, times the sharpness.
inline constexpr double kernelOvershoot = 0.045;

/// As sharp as keeps the average of two media above half of the lesser.
inline double sharpnessFor(double contrast, double undershoot = 0.5) {
  return std::clamp(undershoot / (kernelOvershoot * std::max(contrast - 1, 1e-9)), 0., 1.);
}

}  // namespace cfmax
