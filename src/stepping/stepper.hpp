#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include "stepping/poles.hpp"

#include "grid/halo.hpp"
#include "grid/terms.hpp"
#include "stepping/absorbing_layer.hpp"
#include "stepping/coefficients.hpp"
#include "stepping/mixing.hpp"
#include "stepping/volume_currents.hpp"
#include "support/timing.hpp"

namespace cfmax {

/// The semi-discrete equations on one rank, which every stepper takes as they are:
///     ∂u/∂t = gain·(curl + Σ links + terms + ψ − current) − loss·u,
/// and what couplings add to that.
struct Equations {
  /// Collective.
  Equations(const Problem& given, const Subdomain& part, const RegionMap& regions, Forcing forcing,
            const Clock& time, double lowestFrequency);

  const Problem& problem;
  const Subdomain& subdomain;
  Clock clock;
  Coefficients coefficients;
  std::array<Mixing, 2> mixing;
  VolumeCurrents currents;
  AbsorbingLayer layer;
  Poles poles;
  TermNodes nodes;
  std::vector<std::unique_ptr<TermSource>> sources;

  [[nodiscard]] bool hasCouplings() const {
    return mixing[Electric].isActive() || mixing[Magnetic].isActive();
  }
  /// True if a rank can step its halo along with its own nodes. If not, it needs an exchange before each
  /// curl.
  [[nodiscard]] bool canStepTheHalo() const { return !hasCouplings() && !poles.isActive() && !problem.bloch; }
};

/// What a monitor needs at a step, beyond the rank's own nodes as they are stored.
struct Needs {
  bool halo = false;
  /// `Stepper::behind`.
  bool behind = false;

  Needs& operator|=(const Needs& other) { return *this = {halo || other.halo, behind || other.behind}; }
};

/// The fields on one rank, and the steps that advance them. The methods that are not const are collective.
class Stepper {
 public:
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;
  virtual ~Stepper() = default;

  [[nodiscard]] const Clock& clock() const { return equations_->clock; }
  [[nodiscard]] std::int64_t step() const { return step_; }
  [[nodiscard]] double dt() const { return clock().dt; }
  [[nodiscard]] double time() const { return static_cast<double>(step_) * dt(); }
  [[nodiscard]] const Coefficients& coefficients() const { return equations_->coefficients; }

  /// The fields as they are stepped. Each is `Clock::leadOf` ahead of the step, but for before `begin`.
  [[nodiscard]] virtual FieldParts stored() const = 0;
  /// The same, with each field as far behind the step.
  [[nodiscard]] virtual FieldParts behind() const { return stored(); }
  virtual void prepare(const Needs& /*needs*/) {}
  /// One part of both fields at the time of the step, with their halo. They last until the next step.
  virtual Fields& fields(int part) = 0;
  /// This rank's part of what couplings add to the energy, with `behind` as one factor of each square.
  /// All ranks must ask at the same steps.
  [[nodiscard]] double energyOfCouplings();
  [[nodiscard]] Poles& poles() { return equations_->poles; }

  /// All that a checkpoint must hold, but for the sources' integrals.
  [[nodiscard]] virtual std::vector<StateArray> state() = 0;
  [[nodiscard]] SavedIntegrals integrals() const;
  /// Call once, when the state is that of this step.
  void begin(std::int64_t step, const SavedIntegrals& integrals = {});
  virtual void advance(std::int64_t steps) = 0;
  /// Fewer steps at a time than this are slower.
  [[nodiscard]] virtual int stepsPerPass() const { return 1; }

  /// Looks for values that are not finite, if the steps may have missed one. Call before the fields are
  /// written.
  virtual void inspect() {}
  /// The first step that left a value of this rank not finite, and such a node.
  [[nodiscard]] const std::optional<std::pair<std::int64_t, Node>>& blowUp() const { return blowUp_; }
  [[nodiscard]] bool inTrouble() const { return blowUp_ || failure_; }
  /// Throws what a source has thrown on this rank. Steps go on without it, so that no other rank hangs.
  void rethrowFailure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

  /// Runs `look` on the real part of `fields` with the nodes in magnetic walls filled in; a step keeps them
  /// at zero, the mean of the field and its image. `look` also gets the corrections of the divergence.
  void observe(const std::function<void(const Fields& fields, const NodeSum& corrections)>& look);

  [[nodiscard]] int patches() const;
  /// This rank's share of a step, counted in plain cells.
  [[nodiscard]] double work() const;
  /// For one step.
  [[nodiscard]] virtual Traffic traffic() const = 0;

 protected:
  Stepper(std::unique_ptr<Equations> equations, Timings& timings);

  virtual void start() = 0;
  void addKnownTerms(std::int64_t tick, NodeSum& series, NodeSum& damping);
  void addFieldTerms(std::int64_t tick, NodeSum& series, NodeSum& damping);
  /// The fields, the poles and ψ, each part of which starts at one of `psi`.
  [[nodiscard]] std::vector<StateArray> commonState(const std::vector<Numbers>& psi) const;
  void findBlowUp();
  [[nodiscard]] double flopsOfCurl() const;

  std::unique_ptr<Equations> equations_;
  const Subdomain& subdomain_;
  Timings& timings_;
  std::int64_t step_ = 0;

 private:
  NodeSum observed_;
  std::exception_ptr failure_;
  std::optional<std::pair<std::int64_t, Node>> blowUp_;
};

/// Collective. The one that the clock and the problem's precision call for.
std::unique_ptr<Stepper> makeStepper(std::unique_ptr<Equations> equations, Timings& timings);

}  // namespace cfmax
