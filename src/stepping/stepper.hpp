#pragma once

#include <memory>

#include "grid/halo.hpp"
#include "grid/terms.hpp"
#include "stepping/sweep.hpp"
#include "support/timing.hpp"

namespace cfmax {

/// The fields on one rank, and the step that advances them. The methods that change them are collective.
class Stepper {
 public:
  Stepper(const Problem& problem, const Subdomain& subdomain, const RegionMap& regions, Forcing forcing,
          double dt, double lowestFrequency, Timings& timings);

  [[nodiscard]] std::int64_t step() const { return step_; }
  [[nodiscard]] double dt() const { return dt_; }
  [[nodiscard]] double time() const { return static_cast<double>(step_) * dt_; }
  /// After `begin` or `advance` the halo is filled.
  [[nodiscard]] Fields& fields() { return now_; }
  [[nodiscard]] AbsorbingLayer& layer() { return layer_; }
  [[nodiscard]] const Coefficients& coefficients() const { return coefficients_; }

  /// Call once, when the owned nodes hold the fields of this step.
  void begin(std::int64_t step);
  void advance();
  /// The first step that left a value of this rank not finite, and such a node.
  [[nodiscard]] const std::optional<std::pair<std::int64_t, Node>>& blowUp() const { return blowUp_; }

  [[nodiscard]] bool inTrouble() const { return blowUp_ || failure_; }
  /// Throws what a source has thrown on this rank. Steps go on without it, so that no other rank hangs.
  void rethrowFailure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

  /// Runs `look` with the nodes in magnetic walls filled in; a step keeps them at zero, the mean of the field
  /// and its image. `look` also gets the corrections of the divergence.
  void observe(const std::function<void(const NodeSum& corrections)>& look);

  [[nodiscard]] int patches() const;
  /// This rank's share of a step, counted in plain cells.
  [[nodiscard]] double work() const;
  [[nodiscard]] Traffic traffic() const;
  /// For tests: the same step with other tiles.
  void useTiles(const TileLimits& limits) { sweep_ = Sweep(stepOperator(), true, limits); }
  /// For tests: gathers the terms of the coming step and damps the fields, but does not sweep.
  SweepJob prepareSweep();

 private:
  [[nodiscard]] StepOperator stepOperator();
  [[nodiscard]] TermBuffers buffers();
  [[nodiscard]] SweepJob job();
  void sendTerms();
  void receiveTerms();
  void finishTerms();
  void exchangeHalo();
  void findBlowUp();

  const Subdomain& subdomain_;
  Timings& timings_;
  double dt_;
  std::int64_t step_ = 0;
  std::vector<std::unique_ptr<TermSource>> sources_;
  Halo halo_;
  Fields now_;
  Fields next_;
  Coefficients coefficients_;
  VolumeCurrents currents_;
  AbsorbingLayer layer_;
  NodeSum stages_;
  NodeSum damping_;
  NodeSum observed_;
  RowTable<TermSlot> termSlots_;
  RowTable<DampedNode> damped_;
  std::vector<std::ptrdiff_t> dampedOffsets_;
  Sweep sweep_;
  std::exception_ptr failure_;
  std::optional<std::pair<std::int64_t, Node>> blowUp_;
};

}  // namespace cfmax
