#pragma once

#include <memory>
#include <optional>

#include "monitor/energy.hpp"
#include "monitor/monitor.hpp"

namespace cfmax {

/// Ends a run at time.until_decayed: once the sources are over, the energy has fallen, and the monitors'
/// spectra have settled. In any run it has the monitors look at their results near the end, so that they can
/// warn. The steps at which it looks are fixed, so that all runs of a case end alike.
class DecayWatch {
 public:
  DecayWatch(const MonitorContext& context, const std::vector<std::unique_ptr<Monitor>>& monitors);

  /// Collective; call at least at the steps that `nextLook` gives.
  void look(std::int64_t lastStep);
  [[nodiscard]] std::int64_t nextLook(std::int64_t after) const;
  [[nodiscard]] bool hasDecayed() const { return decayedTo_ > 0; }

  /// With ports, in a run of fixed length: the part of the peak energy that is left now. Otherwise 0.
  [[nodiscard]] double leftOver();

  void save(CheckpointWriter& checkpoint) const;
  void restore(const CheckpointReader& checkpoint);

 private:
  /// The state of things when the wait for the spectra began, or last doubled the run's length.
  struct Mark {
    double time = 0;
    double energy = 0;
    double remainder = 0;
  };

  [[nodiscard]] double lookAtResults() const;
  /// False once waiting brings too little, as when a static field is left.
  bool isWorthWaiting(const Mark& now);

  const MonitorContext& context_;
  const std::vector<std::unique_ptr<Monitor>>& monitors_;
  double wanted_;
  std::optional<EnergyIntegral> energy_;
  double sourcesEnd_ = 0;
  double peak_ = 0;
  Mark mark_;
  /// The time.until_decayed that ended the run; 0 if none has.
  double decayedTo_ = 0;
};

}  // namespace cfmax
