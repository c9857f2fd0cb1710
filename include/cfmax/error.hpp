#pragma once

#include <stdexcept>
#include <string>

namespace cfmax {

/// What cfmax throws. The message says where, what, and what to do.
class Error : public std::runtime_error {
 public:
  /// The values are the program's exit statuses.
  enum class Kind { Failure = 1, BadInput = 2 };

  Error(Kind kind, const std::string& message, bool onAllRanks = false)
      : std::runtime_error(message), kind_(kind), onAllRanks_(onAllRanks) {}

  [[nodiscard]] Kind kind() const { return kind_; }
  /// True if every rank throws this same error. If not, the others may be waiting: call MPI_Abort.
  [[nodiscard]] bool onAllRanks() const { return onAllRanks_; }

 private:
  Kind kind_;
  bool onAllRanks_;
};

}  // namespace cfmax
