#pragma once

#include "stepping/stepper.hpp"
#include "stepping/sweep.hpp"

namespace cfmax {

/// Classical RK4, the paper's stepper: fourth order in time, in two copies of the fields. The halo is always
/// filled. Couplings reach farther than the halo allows a whole step to, so with them the stages go one by
/// one, in a third copy.
class Rk4 final : public Stepper {
 public:
  Rk4(std::unique_ptr<Equations> equations, Timings& timings);

  [[nodiscard]] FieldView stored() const override { return now_; }
  Fields& fields() override { return now_; }
  [[nodiscard]] std::vector<StateArray> state() override { return fieldsAndLayer(psi_.data()); }
  void advance(std::int64_t steps) override;
  [[nodiscard]] Traffic traffic() const override;

  /// For tests: the same step with other tiles.
  void useTiles(const TileLimits& limits) { sweep_ = Sweep(stepOperator(), true, limits); }
  /// For tests: gathers the terms of the coming step and damps the fields, but does not sweep.
  SweepJob prepareSweep();

 private:
  void start() override { exchangeHalo(); }
  void takeStep();
  void takeStages();
  [[nodiscard]] StepOperator stepOperator();
  [[nodiscard]] TermBuffers buffers();
  [[nodiscard]] SweepJob job();
  void sendTerms();
  void receiveTerms();
  void finishTerms();
  void exchangeHalo();

  Halo halo_;
  Fields now_;
  Fields next_;
  AlignedArray psi_;
  AlignedArray nextPsi_;
  NodeSum stages_;
  NodeSum damping_;
  RowTable<TermSlot> termSlots_;
  RowTable<DampedNode> damped_;
  std::vector<std::ptrdiff_t> dampedOffsets_;
  Sweep sweep_;

  struct Stages {
    Stages(const Subdomain& subdomain, std::ptrdiff_t layerSize);

    Halo halo;
    Fields fields;
    AlignedArray psi;
  };
  std::optional<Stages> apart_;
};

}  // namespace cfmax
