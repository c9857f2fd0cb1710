#pragma once

#include <memory>

#include "output/checkpoint.hpp"
#include "problem/problem.hpp"
#include "simulation/plan.hpp"

namespace cfmax {

/// Collective. The newest whole checkpoint in a folder, or null if there is none; `say` is told which, and of
/// any that is torn. Refuses one whose case has other physics or another grid.
std::unique_ptr<CheckpointReader> findRestart(const Communicator& comm, const Path& folder,
                                              const Problem& problem,
                                              const std::function<void(const std::string&)>& say);

void refuseChangedCase(const Problem& stored, const Problem& wanted, const Path& where);

Inherited inheritedFrom(const CheckpointReader& checkpoint);

}  // namespace cfmax
