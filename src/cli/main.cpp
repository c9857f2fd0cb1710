#include <fmt/ranges.h>

#include <iostream>

#include "cli/commands.hpp"
#include "problem/keys.hpp"
#include "simulation/agreement.hpp"
#include "support/petsc.hpp"

namespace cfmax {
namespace {

int report(const std::exception& error, bool print) {
  if (print) std::cerr << std::string("cfmax: ") + error.what() + "\n";
  const auto* ours = dynamic_cast<const Error*>(&error);
  return static_cast<int>(ours != nullptr ? ours->kind() : Error::Kind::Failure);
}

/// Runs `command` between the start and the end of MPI.
/// An error is printed once, and no rank is left waiting.
int underMpi(const std::vector<std::string>& petscOptions,
             const std::function<int(const Communicator&)>& command) {
  catchStopSignals();
  const PetscSession session(petscOptions);
  // PETSc has put in handlers of its own.
  catchStopSignals();
  const Communicator world(MPI_COMM_WORLD);
  try {
    return command(world);
  } catch (const std::exception& error) {
    const auto* ours = dynamic_cast<const Error*>(&error);
    const bool shared = world.size() == 1 || (ours != nullptr && ours->onAllRanks());
    const int status = report(error, !shared || world.isRoot());
    if (!shared) MPI_Abort(MPI_COMM_WORLD, status);
    return status;
  }
}

/// All that it takes beyond the case and the options of a run.
std::string describeCommand(const Invocation& invocation) {
  if (invocation.command == Command::Converge)
    return fmt::format("converge --cells {}", fmt::join(invocation.cells, ","));
  if (invocation.command == Command::Bands)
    return fmt::format("bands --path \"{}\" --points {}", invocation.path, invocation.points);
  return invocation.command == Command::Run ? "run" : "check";
}

int dispatch(const std::vector<std::string>& words) {
  const auto dashes = std::find(words.begin(), words.end(), "--");
  const std::vector<std::string> petscOptions(dashes == words.end() ? dashes : dashes + 1, words.end());
  Invocation invocation;
  std::exception_ptr refusal;
  try {
    invocation = parseArguments({words.begin(), dashes});
  } catch (const Error&) {
    refusal = std::current_exception();
  }
  if (!refusal && invocation.command == Command::Plot) plotCommand(invocation);
  if (!refusal && invocation.command >= Command::Keys) {
    std::cout << (invocation.command == Command::Keys ? keyReference() : invocation.help);
    return 0;
  }
  return underMpi(refusal ? std::vector<std::string>() : petscOptions, [&](const Communicator& world) {
    world.together([&] {
      if (refusal) std::rethrow_exception(refusal);
    });
    requireAgreement(world, "the command", describeCommand(invocation));
    return std::array{runCommand, checkCommand, convergeCommand,
                      bandsCommand}[static_cast<int>(invocation.command)](invocation, world);
  });
}

}  // namespace
}  // namespace cfmax

int main(int argc, char** argv) {
  try {
    return cfmax::dispatch({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    return cfmax::report(error, true);
  }
}
