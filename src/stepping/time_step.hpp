#pragma once

#include <cstdint>

#include "grid/grid.hpp"

namespace cfmax {

struct TimeStep {
  double dt;
  std::int64_t steps;
};

/// Equal steps to time.end. Refuses a Courant number or a conductivity with which RK4 would blow up.
TimeStep chooseTimeStep(const Problem& problem, const Grid& grid);

/// The first step at or after a time.
std::int64_t stepsToReach(double time, double dt);

/// |1 + z + z²/2 + z³/6 + z⁴/24| ≤ 1, for z = (−decay ± i·frequency)·Δt.
bool rk4IsStable(double decayPerStep, double radiansPerStep);

}  // namespace cfmax
