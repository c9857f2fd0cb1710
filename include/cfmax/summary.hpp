#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace cfmax {

/// Against the exact solution, at the last step. The L1 norms are sums of |error| × cell volume.
struct Errors {
  double fieldMax = 0;
  double fieldL1 = 0;
  double divMax = 0;
  double divL1 = 0;
};

enum class Status { Finished, Stopped, Failed };

/// How a run ended; the same on all ranks. summary.json holds more.
struct Summary {
  Status status = Status::Finished;
  std::int64_t steps = 0;
  double dt = 0;
  double time = 0;
  std::optional<Errors> errors;
  std::vector<std::string> warnings;
};

}  // namespace cfmax
