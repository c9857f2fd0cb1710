#pragma once

#include "cfmax/cfmax.hpp"
#include "problem/problem.hpp"
#include "support/communicator.hpp"
#include "support/timing.hpp"

namespace cfmax {

/// The decisions that depend on the clock or on one rank. Ranks meet for them about twenty times a second,
/// not at every step, and all come away with the same answers.
class Pacer {
 public:
  struct Decision {
    bool trouble;
    bool stop;
    bool checkpoint;
    bool flush;
  };

  /// `checkpointBytes` gives a first guess of how long a checkpoint takes.
  Pacer(const Communicator& comm, const RunOptions& options, const CheckpointSpec& checkpoints,
        const Stopwatch& clock, std::int64_t step, double checkpointBytes);

  [[nodiscard]] bool isDue(std::int64_t step) const { return step >= nextMeeting_; }
  [[nodiscard]] std::int64_t nextMeeting() const { return nextMeeting_; }
  /// Collective. `trouble` says that this rank cannot go on.
  Decision meet(std::int64_t step, bool trouble);
  /// Collective. Call after writing a checkpoint that took this long.
  void noteCheckpoint(double seconds);

 private:
  const Communicator& comm_;
  const RunOptions& options_;
  std::optional<double> checkpointMinutes_;
  const Stopwatch& clock_;
  /// The least of any rank: each has taken its own start-up off the wall time.
  double limit_;
  std::int64_t lastStep_;
  std::int64_t nextMeeting_;
  std::int64_t stride_ = 1;
  double lastMeeting_;
  double longestInterval_ = 0;
  double lastFlush_;
  double lastCheckpoint_;
  double checkpointSeconds_;
};

}  // namespace cfmax
