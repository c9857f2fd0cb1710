#include "problem/medium.hpp"

namespace cfmax {

Complex Medium::susceptibility(double omega) const {
  Complex sum;
  for (const Pole& pole : poles) {
    const Complex below((pole.resonance - omega) * (pole.resonance + omega), -pole.damping * omega);
    // A frequency may hit a lossless pole exactly.
    sum += pole.strength / (below == 0. ? Complex(0, -1e-15 * omega * omega) : below);
  }
  return sum;
}

double Medium::speedAt(double frequency) const {
  if (!isDispersive() || !(frequency > 0)) return speed();
  return 1 / std::sqrt(mu * std::abs(epsilon + susceptibility(twoPi * frequency)));
}

double Medium::plasmaSquared() const {
  double sum = 0;
  for (const Pole& pole : poles) sum += pole.strength / epsilon;
  return sum;
}

double Medium::fastestRinging(double gain) const {
  double highest = 0;
  for (const Pole& pole : poles) highest = std::max(highest, pole.resonance);
  return std::sqrt(gain * plasmaSquared() + highest * highest);
}

double Medium::fastestDamping() const {
  double highest = 0;
  for (const Pole& pole : poles) highest = std::max(highest, pole.damping);
  return highest;
}

}  // namespace cfmax
