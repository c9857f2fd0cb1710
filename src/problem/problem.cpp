#include "problem/problem.hpp"

namespace cfmax {

double fastestSpeed(const Problem& problem) {
  double fastest = 0;
  for (const Region& region : problem.regions) {
    if (!region.medium.conductor) fastest = std::max(fastest, region.medium.speed());
  }
  return fastest;
}

double pointsPerWavelength(const Problem& problem, double frequency) {
  double points = infinity;
  for (const Region& region : problem.regions) {
    for (int a = 0; a < problem.dim() && !region.medium.conductor; ++a) {
      points = std::min(points, region.medium.speed() / frequency / problem.spacing(a));
    }
  }
  return points;
}

}  // namespace cfmax
