#pragma once

#include <optional>
#include <string>

namespace cfmax {

/// True if a launcher has started this process: Open MPI's, MPICH's, SLURM's, or another that speaks PMI or
/// PMIx.
bool isLaunched();
/// How many processes it says that it has started; 1 if it does not say.
int launchedRanks();

/// The name and version of the MPI that this process has loaded. MPI need not be running.
std::string mpiLibrary();
/// If the launcher has started several processes, but MPI, which must be running, has left each alone: what
/// to tell the user.
std::optional<std::string> describeLoneCopies();

}  // namespace cfmax
