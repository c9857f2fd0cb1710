#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cfmax/cfmax.hpp"
#include "problem/problem.hpp"
#include "support/communicator.hpp"
#include "support/timing.hpp"

namespace cfmax {

enum class Command { Run, Check, Converge, Bands, Plot, Keys, Help };

struct Invocation {
  Command command = Command::Help;
  std::string caseFile;
  std::vector<std::string> overrides;
  std::filesystem::path out;
  RunOptions::Earlier earlier = RunOptions::Earlier::Refuse;
  std::optional<double> wallSeconds;
  bool quiet = false;
  bool draws = false;
  int ranks = 1;
  std::vector<int> cells;
  std::string path;
  int points = 0;
  std::vector<std::string> folders;
  /// What --help or --version prints.
  std::string help;
  /// Since the program started.
  Stopwatch clock;

  [[nodiscard]] Problem readCase(const std::vector<std::string>& moreOverrides = {}) const;
};

/// Refuses a command line that makes no sense.
Invocation parseArguments(std::vector<std::string> arguments);

/// From now on SIGUSR1, SIGTERM, SIGHUP and a closed pipe ask a run to stop with a checkpoint. A hang-up that
/// was ignored at the first call, as under nohup, stays so.
void catchStopSignals();
/// Prints the message, unless the reader of the output has left. Returns the exit status.
int reportStop(const Communicator& world, const std::string& message);
/// Options that print to the console, and obey signals and the wall time.
RunOptions consoleOptions(const Invocation& invocation);

// These return the exit status.
int runCommand(const Invocation& invocation, const Communicator& world);
int checkCommand(const Invocation& invocation, const Communicator& world);
int convergeCommand(const Invocation& invocation, const Communicator& world);
int bandsCommand(const Invocation& invocation, const Communicator& world);
/// Replaces this process by the plotting program.
[[noreturn]] void plotCommand(const Invocation& invocation);
/// Has the plotting program draw what `sketchOf` gives.
void drawSketch(const std::string& sketch, const std::filesystem::path& picture);

}  // namespace cfmax
