#pragma once

#include <memory>

#include "monitor/interpolator.hpp"
#include "output/checkpoint.hpp"
#include "source/sources.hpp"
#include "stepping/stepper.hpp"

namespace cfmax {

/// What monitors look at.
struct MonitorContext {
  const Problem& problem;
  const Subdomain& subdomain;
  const Interpolator& interpolator;
  const std::vector<IncidentWave>& waves;
  /// True where two regions meet in the conservative scheme, whose nodes carry their own share of the energy.
  std::function<bool(int inner, int outer)> isConservative;
  Stepper& stepper;
  Path folder;
  /// Call on all ranks.
  std::function<void(const std::string&)> warn;

  [[nodiscard]] const Grid& grid() const { return subdomain.grid(); }
  [[nodiscard]] const Communicator& comm() const { return subdomain.comm(); }
};

/// Watches a run and writes a file. Only `sample` and `restore` do not communicate.
class Monitor {
 public:
  virtual ~Monitor() = default;

  /// Called at every step, from the first to the last.
  virtual void sample() = 0;
  /// Before the first sample: makes the file, or cuts it back to what `restore` has read.
  virtual void open() {}
  /// Writes out what has been gathered.
  virtual void flush() {}
  /// At the end of a run that has finished.
  virtual void finish() {}

  /// After a flush. Names must start with `prefix`.
  virtual void save(CheckpointWriter& checkpoint, const std::string& prefix) = 0;
  virtual void restore(const CheckpointReader& checkpoint, const std::string& prefix) = 0;
  /// This rank's share of what `save` writes.
  [[nodiscard]] virtual double stateBytes() const { return 0; }
};

// These are collective, and keep references to their arguments.
std::unique_ptr<Monitor> makeMonitor(const MonitorContext& context, const MonitorSpec& spec);
std::unique_ptr<Monitor> makeProbe(const MonitorContext& context, const MonitorSpec& spec);
std::unique_ptr<Monitor> makeEnergy(const MonitorContext& context, const MonitorSpec& spec);
std::unique_ptr<Monitor> makeResonances(const MonitorContext& context, const MonitorSpec& spec);
std::unique_ptr<Monitor> makeFlux(const MonitorContext& context, const MonitorSpec& spec);
std::unique_ptr<Monitor> makeScattering(const MonitorContext& context, const MonitorSpec& spec);
std::unique_ptr<Monitor> makeSpectrum(const MonitorContext& context, const MonitorSpec& spec);

}  // namespace cfmax
