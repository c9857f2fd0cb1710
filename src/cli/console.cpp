#include <fmt/format.h>
#include <unistd.h>

#include <csignal>
#include <iostream>
#include <utility>

#include "cli/commands.hpp"
#include "support/launcher.hpp"

namespace cfmax {
namespace {

/// A run with so many steps is meant to end by its decay, so the time to its last step says nothing.
constexpr std::int64_t stepsOfOpenEnd = 100'000'000;

constexpr int stoppedStatus = 3;

volatile std::sig_atomic_t stopSignal = 0;

bool isIgnored(int number) {
  struct sigaction action {};
  return sigaction(number, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

/// One line that rewrites itself on a terminal; elsewhere plain lines, ever further apart.
class ProgressLine {
 public:
  ProgressLine() = default;
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() { close(); }

  void show(const Progress& progress) {
    const double now = clock_.seconds();
    const bool last = progress.step == progress.steps;
    if (now < due_ && !last) return;
    due_ = now + (terminal_ ? 0.2 : std::clamp(now / 2, 2., 60.));
    const auto left = static_cast<std::int64_t>(std::min(progress.secondsLeft + 0.5, 1e15));
    const bool hasEnd = progress.steps < stepsOfOpenEnd;
    std::cout << fmt::format(
                     "{}{}step {}{}  t = {:.5g}  {:.1f} M cell-steps/s{}{}", terminal_ ? "\r" : "",
                     progress.runs > 1 ? fmt::format("run {}/{}  ", progress.run, progress.runs) : "",
                     progress.step, hasEnd ? fmt::format("/{}", progress.steps) : "", progress.time,
                     progress.cellStepsPerSecond / 1e6,
                     hasEnd ? fmt::format("  {}:{:02}:{:02} left", left / 3600, left / 60 % 60, left % 60)
                            : "",
                     terminal_ ? "\033[K" : "\n")
              << std::flush;
    open_ = terminal_;
    if (last) close();
  }

  void close() {
    if (std::exchange(open_, false)) std::cout << '\n' << std::flush;
  }

 private:
  // mpirun gives its ranks a terminal even when its own output is a file.
  bool terminal_ = isatty(STDOUT_FILENO) != 0 && !isLaunched();
  bool open_ = false;
  Stopwatch clock_;
  double due_ = terminal_ ? 0.2 : 1;
};

}  // namespace

void catchStopSignals() {
  static const bool outlivesTerminal = isIgnored(SIGHUP);
  struct sigaction action {};
  action.sa_handler = [](int number) { stopSignal = number; };
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGUSR1, SIGTERM, SIGHUP, SIGPIPE}) sigaction(number, &action, nullptr);
  // A file that outgrows `ulimit -f` then fails like one on a full disk.
  action.sa_handler = SIG_IGN;
  sigaction(SIGXFSZ, &action, nullptr);
  if (outlivesTerminal) sigaction(SIGHUP, &action, nullptr);
}

int reportStop(const Communicator& world, const std::string& message) {
  if (world.isRoot() && stopSignal != SIGPIPE) std::cerr << message + "\n";
  return stoppedStatus;
}

RunOptions consoleOptions(const Invocation& invocation) {
  RunOptions options;
  options.folder = invocation.out;
  options.earlier = invocation.earlier;
  if (invocation.wallSeconds) options.wallSeconds = *invocation.wallSeconds - invocation.clock.seconds();
  options.stopRequested = [] { return stopSignal != 0; };
  const auto line = std::make_shared<ProgressLine>();
  if (!invocation.quiet) options.onProgress = [line](const Progress& progress) { line->show(progress); };
  options.onMessage = [line](const std::string& message) {
    line->close();
    std::cerr << message + "\n";
  };
  return options;
}

}  // namespace cfmax
