#pragma once

#include <array>
#include <chrono>

namespace cfmax {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

enum class Activity { Setup, Bulk, Interface, Exchange, Monitors, Output };

/// Seconds by activity. Each activity is also an event in PETSc's -log_view.
class Timings {
 public:
  static constexpr int count = 6;

  /// Charges its own lifetime to one activity.
  class Scope {
   public:
    Scope(Timings& timings, Activity activity, double flops = 0);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    double& total_;
    int event_;
    double flops_;
    Stopwatch watch_;
  };

  [[nodiscard]] double seconds(Activity activity) const { return seconds_[static_cast<int>(activity)]; }

 private:
  std::array<double, count> seconds_{};
};

}  // namespace cfmax
