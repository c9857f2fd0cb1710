#include "simulation/pacer.hpp"

namespace cfmax {
namespace {

constexpr double meetingSeconds = 0.05;
constexpr double flushSeconds = 1;
/// A slow shared disk, in bytes a second.
constexpr double assumedDiskRate = 1e8;
/// As a fraction of the wall time. Without it, a large run would stop after one step of each job.
constexpr double largestGuess = 0.1;

}  // namespace

Pacer::Pacer(const Communicator& comm, const RunOptions& options, const CheckpointSpec& checkpoints,
             const Stopwatch& clock, std::int64_t step, double checkpointBytes)
    : comm_(comm),
      options_(options),
      checkpointMinutes_(checkpoints.minutes),
      clock_(clock),
      limit_(-comm.max(-options.wallSeconds.value_or(infinity))),
      lastStep_(step),
      nextMeeting_(step + 1),
      lastMeeting_(comm.max(clock.seconds())),
      lastFlush_(lastMeeting_),
      lastCheckpoint_(lastMeeting_),
      checkpointSeconds_(0.1 + std::min(checkpointBytes / assumedDiskRate, largestGuess * limit_)) {}

Pacer::Decision Pacer::meet(std::int64_t step, bool trouble) {
  const bool asked = options_.stopRequested && options_.stopRequested();
  std::array<double, 3> news{clock_.seconds(), trouble ? 1. : 0., asked ? 1. : 0.};
  comm_.max(news);
  const double now = news[0];
  const double interval = std::max(now - lastMeeting_, 1e-9);
  const double fitting = meetingSeconds / interval * static_cast<double>(step - lastStep_);
  stride_ = std::max<std::int64_t>(1, std::llround(std::min(fitting, 2. * static_cast<double>(stride_))));
  longestInterval_ = std::max(longestInterval_, interval);
  lastMeeting_ = now;
  lastStep_ = step;
  nextMeeting_ = step + stride_;

  // Time for the next stretch, for a checkpoint that is slower than the last, and for the program to end.
  const double reserve = longestInterval_ + 2 * checkpointSeconds_ + std::clamp(0.02 * limit_, 0.3, 30.);
  const bool flush = now - lastFlush_ >= flushSeconds;
  if (flush) lastFlush_ = now;
  return {news[1] > 0, news[2] > 0 || now + reserve >= limit_,
          now - lastCheckpoint_ >= 60 * checkpointMinutes_.value_or(infinity), flush};
}

void Pacer::noteCheckpoint(double seconds) {
  std::array<double, 2> slowest{clock_.seconds(), seconds};
  comm_.max(slowest);
  lastCheckpoint_ = lastMeeting_ = slowest[0];
  checkpointSeconds_ = slowest[1];
}

}  // namespace cfmax
