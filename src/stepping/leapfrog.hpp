#pragma once

#include "stepping/leapfrog_route.hpp"
#include "stepping/leapfrog_sweep.hpp"

namespace cfmax {

/// Leapfrog, in place: E stands at whole steps and H half a step ahead, and each is advanced by one curl of
/// the other. It is of second order in time, but `Clock` tells how spectra and resonances are freed of that
/// error.
///
/// At each half step the patches are fitted to the field that is current, which is then damped; the other
/// field reads the damped nodes and the ghost values of that same fit. Damping last would blow up.
template <class Real>
class Leapfrog final : public Stepper {
 public:
  /// Tests may choose the route.
  Leapfrog(std::unique_ptr<Equations> equations, Timings& timings, std::optional<LeapfrogRoute> route = {});

  [[nodiscard]] FieldParts stored() const override;
  [[nodiscard]] FieldParts behind() const override;
  void prepare(const Needs& needs) override;
  Fields& fields(int number) override;
  [[nodiscard]] std::vector<StateArray> state() override;
  void advance(std::int64_t steps) override;
  [[nodiscard]] int stepsPerPass() const override { return std::max(1, route_.steps); }
  void inspect() override;
  [[nodiscard]] Traffic traffic() const override;

 private:
  /// What belongs to one field.
  struct Side {
    /// What is added to its curl, and to it before the other reads it.
    NodeSum terms;
    NodeSum damping;
    std::vector<std::ptrdiff_t> dampedOffsets;
    /// What must be filled before it is read, if half steps go apart.
    std::unique_ptr<Halo> halo;
    std::optional<HalfStep<Real>> step;
  };

  /// The real or the imaginary part of the state.
  struct Part {
    FieldsOf<Real> fields;
    Aligned<Real> psi;
    /// E at the two steps before. Only the pages with loss are ever touched.
    std::vector<FieldsOf<Real>> past{};
    // Made on demand, for the current step.
    std::optional<FieldsOf<Real>> behind{};
    std::optional<Fields> synchronised{};
  };

  void planExchanges();
  void start() override;
  void takePass(int steps);
  /// From the field that is current at the tick, the other goes this fraction of a step.
  void takeHalfStep(std::int64_t tick, Real fraction);

  void setLevel(Level<Real>& level, std::int64_t tick, int later, int part = 0);
  [[nodiscard]] Pass<Real> passOver(std::span<const Level<Real>> levels, Part& part, FieldsOf<Real>& fields);
  void sweep(const Pass<Real>& pass);
  void sweepParts(Real fraction, typename Pass<Real>::Rows rows, const std::function<void()>& meanwhile);
  void computeBehind();

  LeapfrogRoute route_;
  std::vector<Part> parts_;
  std::array<Side, 2> sides_;
  /// True if a fit reads both fields.
  bool readsBoth_ = false;
  bool overlaps_ = false;
  Halo wholeHalo_;
  /// For passes over a rank with open sides.
  std::unique_ptr<Halo> passHalo_;
  std::unique_ptr<Halo> pastHalo_;
  /// Those of a pass; or, if half steps go apart, one for each part.
  std::vector<Level<Real>> levels_;
  std::vector<std::vector<double>> termsByLevel_;
  /// The half step that made the real part of the stored H.
  const Level<Real>* lastLevel_ = nullptr;
  bool finite_ = true;

  Needs prepared_;
};

}  // namespace cfmax
