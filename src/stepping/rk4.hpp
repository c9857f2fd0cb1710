#pragma once

#include "stepping/stepper.hpp"
#include "stepping/sweep.hpp"

namespace cfmax {

/// Classical RK4, the paper's stepper: fourth order in time, in two copies of the fields. The halo is always
/// filled. Where a rank cannot step its halo, the stages go one by one, in a third copy.
class Rk4 final : public Stepper {
 public:
  Rk4(std::unique_ptr<Equations> equations, Timings& timings);

  [[nodiscard]] FieldParts stored() const override { return viewsOf(now_); }
  Fields& fields(int part) override { return now_[part].fields; }
  [[nodiscard]] std::vector<StateArray> state() override;
  void advance(std::int64_t steps) override;
  [[nodiscard]] Traffic traffic() const override;

  /// For tests: the same step with other tiles.
  void useTiles(const TileLimits& limits) { sweep_ = Sweep(stepOperator(), true, limits); }
  /// For tests: gathers the terms of the coming step and damps the fields, but does not sweep.
  SweepJob prepareSweep();

 private:
  struct Part {
    Fields fields;
    AlignedArray psi;
  };
  /// The real part, and perhaps the imaginary one.
  using State = std::vector<Part>;

  [[nodiscard]] State makeState() const;
  static FieldParts viewsOf(const State& state);
  void start() override { exchangeHalo(); }
  void takeStep();
  void takeStages();
  [[nodiscard]] StepOperator stepOperator();

  [[nodiscard]] SweepJob job(int part = 0);
  void sendTerms();
  void receiveTerms();
  void finishTerms();
  void exchangeHalo();

  Halo halo_;
  State now_;
  State next_;
  NodeSum stages_;
  NodeSum damping_;
  RowTable<TermSlot> termSlots_;
  RowTable<DampedNode> damped_;
  std::vector<std::ptrdiff_t> dampedOffsets_;
  Sweep sweep_;

  struct Stages {
    Stages(const Subdomain& subdomain, State empty);
    Halo halo;
    State state;
  };
  std::optional<Stages> apart_;
};

}  // namespace cfmax
