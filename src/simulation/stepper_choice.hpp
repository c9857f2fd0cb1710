#pragma once

#include <optional>
#include <string>
#include <vector>

#include "grid/grid.hpp"

namespace cfmax {

/// What a restart keeps of the run that it goes on with.
struct Inherited {
  StepperKind stepper;
  double courant;
  double dt;
  double layerFrequency;
};

struct StepperChoice {
  /// One line for the user. For RK4 it says what would allow leapfrog.
  std::string reason;
  std::vector<std::string> warnings;
};

/// Settles the problem's stepper, precision and Courant number. `auto` takes leapfrog if every result keeps
/// RK4's accuracy.
StepperChoice chooseStepper(Problem& problem, const Grid& grid, const std::optional<Inherited>& inherited);

}  // namespace cfmax
