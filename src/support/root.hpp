#pragma once

#include <cmath>

namespace cfmax {

/// Where `f` changes sign between `a` and `b`, to rounding, given its values there (Ridders' method).
/// Needs no smoothness: every iteration at least halves the bracket.
template <class Function>
double findRoot(Function&& f, double a, double fa, double b, double fb) {
  const auto narrow = [&](double x, double fx) {
    const bool sideOfA = (fx < 0) == (fa < 0);
    (sideOfA ? a : b) = x;
    (sideOfA ? fa : fb) = fx;
  };
  double previous = NAN;
  for (int iteration = 0; iteration < 60 && fa != 0 && fb != 0; ++iteration) {
    const double middle = (a + b) / 2;
    if (middle == a || middle == b) break;
    const double fm = f(middle);
    const double guess = middle + (middle - a) * (fa > fb ? fm : -fm) / std::sqrt(fm * fm - fa * fb);
    narrow(middle, fm);
    if ((guess - a) * (guess - b) < 0) narrow(guess, f(guess));
    if (std::abs(guess - previous) <= 2e-16 * std::abs(guess)) break;
    previous = guess;
  }
  return std::abs(fa) < std::abs(fb) ? a : b;
}

}  // namespace cfmax
