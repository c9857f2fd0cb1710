#pragma once

#include "grid/terms.hpp"
#include "output/checkpoint.hpp"

namespace cfmax {

/// Each is a row of /integrals: the two halves of its key, its sample and its value.
inline constexpr double savedIntegralBytes = 4 * sizeof(double);

/// Collective. Each rank writes its own, so one that several hold appears several times.
void saveIntegrals(const Communicator& comm, const SavedIntegrals& mine, CheckpointWriter& checkpoint);
/// Those of all ranks; none from a checkpoint that has none.
SavedIntegrals readIntegrals(const CheckpointReader& checkpoint);

}  // namespace cfmax
