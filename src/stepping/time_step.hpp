#pragma once

#include <cstdint>

#include "grid/clock.hpp"
#include "grid/grid.hpp"

namespace cfmax {

struct TimeStep {
  Clock clock;
  std::int64_t steps;
};

/// 0.5 for RK4, and 95% of leapfrog's limit.
double defaultCourant(const Grid& grid, bool leapfrog);
/// The conservative scheme keeps any step stable, but needs room below the limit for its accuracy: averages
/// overshoot, and cut cells are small. `speedUp` says by how much a blend of two media can outrun the fastest
/// one.
double conservativeCourant(const Grid& grid, bool leapfrog, bool cutsCells, double speedUp);

/// Equal steps to time.end, for the problem's stepper and Courant number. Refuses one with which that would
/// blow up.
TimeStep chooseTimeStep(const Problem& problem, const Grid& grid);
/// The first step at or after a time.
std::int64_t stepsToReach(double time, double dt);

/// False if a conductivity is too stiff for RK4 with this step.
bool rk4HoldsTheLoss(const Problem& problem, const Grid& grid, double dt);
/// |1 + z + z²/2 + z³/6 + z⁴/24| ≤ 1, for z = (−decay ± i·frequency)·Δt.
bool rk4IsStable(double decayPerStep, double radiansPerStep);

}  // namespace cfmax
