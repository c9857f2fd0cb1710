#pragma once

#include "cfmax/summary.hpp"
#include "simulation/solver.hpp"

namespace cfmax {

/// What a run has measured of itself, on one rank.
struct Measurements {
  const Timings& timings;
  double setupSeconds = 0;
  /// The time loop, less file output.
  double steppingSeconds = 0;
  double totalSeconds = 0;
  std::int64_t stepsTaken = 0;
  /// What MPI and PETSc held before the run.
  double baseBytes = 0;
};

/// Collective. The text of summary.json. `failure` is the message of a run that failed.
std::string summaryJson(const Plan& plan, Solver& solver, const Summary& summary,
                        const Measurements& measured, const std::string& failure);

/// Each material file's data beside its fit, for plots.
std::string materialFitsJson(const Problem& problem);

}  // namespace cfmax
