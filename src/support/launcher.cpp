#include "support/launcher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "support/communicator.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

struct Launcher {
  /// Holds the number of processes.
  const char* variable;
  const char* name;
  const char* remedy;
};

constexpr const char* useOwnLauncher = "start it with that MPI's own mpirun or mpiexec";
/// srun may set PMI_SIZE too, and the others may start their helpers through srun. SLURM_NTASKS would not do,
/// since a batch script has it.
constexpr std::array launchers{
    Launcher{"OMPI_COMM_WORLD_SIZE", "Open MPI's mpirun", useOwnLauncher},
    Launcher{"PMI_SIZE", "a launcher such as MPICH's mpiexec or srun --mpi=pmi2", useOwnLauncher},
    Launcher{"SLURM_STEP_NUM_TASKS", "srun",
             "give srun an --mpi that suits it, such as --mpi=pmix, or use mpirun"}};

bool isSet(const char* variable) { return std::getenv(variable) != nullptr; }

const Launcher* launcherOfProcess() {
  for (const Launcher& launcher : launchers) {
    // Of the tasks of srun --pty, only the first runs the shell.
    if (isSet(launcher.variable) && !(&launcher == &launchers.back() && isSet("SLURM_PTY_PORT")))
      return &launcher;
  }
  return nullptr;
}

}  // namespace

bool isLaunched() {
  return launchedRanks() > 1 ||
         std::ranges::any_of(
             std::array{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "PMI_PORT"}, isSet);
}

int launchedRanks() {
  const Launcher* launcher = launcherOfProcess();
  return launcher != nullptr ? std::max(1, std::atoi(std::getenv(launcher->variable))) : 1;
}

std::string mpiLibrary() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  checkMpi(MPI_Get_library_version(text.data(), &length));
  const std::string all = text.data();
  return replaceAll(all.substr(0, all.find_first_of(",\n")), "\t", " ");
}

std::optional<std::string> describeLoneCopies() {
  if (launchedRanks() == 1 || Communicator(MPI_COMM_WORLD).size() > 1) return std::nullopt;
  const Launcher& launcher = *launcherOfProcess();
  return fmt::format(
      "{} has started {} processes, but MPI has not joined them, so each is a copy that runs alone on one "
      "rank; "
      "cfmax was built with {}, so {}. If the copies are meant, unset {}",
      launcher.name, launchedRanks(), mpiLibrary(), launcher.remedy, launcher.variable);
}

}  // namespace cfmax
