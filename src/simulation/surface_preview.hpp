#pragma once

#include "simulation/plan.hpp"

namespace cfmax {

/// The scheme that a run would give each surface, a line for each, found by this process alone and without
/// fields. The plan gets the step and the warnings that follow. Where that would take long, the lines say
/// what is left open.
std::vector<std::string> previewSurfaces(Plan& plan);
/// After that: a line for each mode of each port. The plan takes their pulse and their warnings.
std::vector<std::string> previewPorts(Plan& plan);

}  // namespace cfmax
