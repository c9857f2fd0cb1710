#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <map>
#include <random>

#include "problem/case_text.hpp"
#include "simulation/solver.hpp"
#include "source/warp.hpp"
#include "stepping/leapfrog.hpp"
#include "stepping/leapfrog_loss.hpp"
#include "stepping_cases.hpp"

namespace cfmax {
namespace {

/// Leapfrog on one rank, node by node, with no rows, passes or vectors.
class ReferenceLeapfrog {
 public:
  ReferenceLeapfrog(std::unique_ptr<Equations> equations, const FieldView& start)
      : equations_(std::move(equations)),
        grid_(equations_->subdomain.grid()),
        halo_(equations_->subdomain),
        fields_(grid_, equations_->subdomain.nodes()) {
    for (const Component c : grid_.components())
      forEach(grid_.nodes(c), [&](const Index3& i) { fields_[{c, i}] = start[{c, i}]; });
  }

  const Fields& after(int steps) {
    for (int tick = 0; tick <= 2 * steps; ++tick) halfStep(tick);
    return fields_;
  }

 private:
  void halfStep(int tick) {
    const Field advanced = tick % 2 == 0 ? Magnetic : Electric;
    const TermNodes& nodes = equations_->nodes;
    std::vector<double> terms(nodes.series.nodes().size());
    std::vector<double> damping(nodes.damping.nodes().size());
    halo_.fill({fields_});
    for (const auto& source : equations_->sources) {
      source->addKnownTerms(tick, {terms.data(), damping.data(), nullptr});
      source->addFieldTerms(tick, {{fields_}, 0, nullptr, nullptr}, {terms.data(), damping.data(), nullptr});
    }
    for (std::size_t k = 0; k < damping.size() && tick > 0; ++k) {
      if (fieldOf(nodes.damping.nodes()[k].component) != advanced)
        fields_[nodes.damping.nodes()[k]] += damping[k];
    }
    halo_.fill({fields_});
    std::map<Node, double> termOf;
    for (std::size_t k = 0; k < terms.size(); ++k) termOf[nodes.series.nodes()[k]] = terms[k];
    equations_->currents.prepareValues(advanced, equations_->clock.timeOf(tick));
    for (const Component c : grid_.components()) {
      if (fieldOf(c) == advanced)
        forEach(grid_.nodes(c), [&](const Index3& i) { advance({c, i}, termOf[{c, i}], tick == 0); });
    }
  }

  [[nodiscard]] double derivativeAt(const Node& node, int number) const {
    const Partial& partial = grid_.partials(node.component)[number];
    std::vector<Tap> taps = grid_.taps(node.component, partial.axis);
    for (const Link& link : equations_->coefficients.links()[equations_->coefficients.rowOf(node)]) {
      if (link.x == node.index[0] && link.partial == number)
        taps[link.tap].weight += partial.sign * link.weight;
    }
    double sum = 0;
    for (const Tap& tap : taps)
      sum += partial.sign * tap.weight * fields_[{partial.of, shifted(node.index, partial.axis, tap.offset)}];
    return sum;
  }

  void advance(const Node& node, double rate, bool isFirst) {
    const double dt = equations_->clock.dt;
    const MediumRun& medium = equations_->coefficients.at(node);
    if (grid_.fold(node).sign == 0) return;
    for (int p = 0; p < sizeOf(grid_.partials(node.component)); ++p) rate += derivativeAt(node, p);
    for (const CurrentArray& current : equations_->currents.arraysOf(grid_.slotOf(node.component)))
      rate += current.stageFactors[0] * current.values.data()[fields_.layout().offset(node.index)];
    for (const AbsorbingLayer::Lining& lining : equations_->layer.linings()) {
      if (isFirst || lining.component != node.component ||
          !equations_->layer.nodesOf(lining).contains(node.index))
        continue;
      const int depth = node.index[lining.axis] - lining.box.begin[lining.axis];
      double& psi = psi_[lining.offset(node.index)];
      const double half = lining.decay[depth] * dt / 2;
      const double next =
          ((1 - half) * psi - dt * lining.sigma[depth] * derivativeAt(node, lining.partial)) / (1 + half);
      rate += (std::exchange(psi, next) + next) / 2;
    }
    double& u = fields_[node];
    auto& [last, beforeLast] = past_.try_emplace(node, std::array{u, u}).first->second;
    const double s = medium.loss * dt;
    const double b = LossRule(equations_->problem, grid_, dt, medium.gain, medium.loss).blend;
    const double known = (1 - b) * u / 2 + b * (15 * u - 5 * last + beforeLast) / 16;
    const double next =
        (u + (isFirst ? dt / 2 : dt) * medium.gain * rate - s * known) / (1 + s * ((1 - b) / 2 + b * 5 / 16));
    beforeLast = std::exchange(last, std::exchange(u, next));
  }

  std::unique_ptr<Equations> equations_;
  const Grid& grid_;
  Halo halo_;
  Fields fields_;
  std::map<std::ptrdiff_t, double> psi_;
  std::map<Node, std::array<double, 2>> past_;
};

/// Holds equations for the reference, where a solver wants a stepper.
class NoStepper final : public Stepper {
 public:
  NoStepper(std::unique_ptr<Equations> equations, Timings& timings)
      : Stepper(std::move(equations), timings) {}
  std::unique_ptr<Equations> release() { return std::move(equations_); }

 private:
  [[nodiscard]] FieldParts stored() const override { throw std::logic_error("no fields"); }
  Fields& fields(int /*part*/) override { throw std::logic_error("no fields"); }
  std::vector<StateArray> state() override { return {}; }
  void advance(std::int64_t /*steps*/) override {}
  [[nodiscard]] Traffic traffic() const override { return {}; }
  void start() override {}
};

/// The largest difference from the reference after some steps from random fields.  The route is cut down to
/// what can serve.
template <class Real>
double leapfrogMismatch(Plan& plan, LeapfrogRoute route) {
  constexpr int steps = 7;
  const Communicator comm(MPI_COMM_SELF);
  Timings timings;
  Solver tuned(comm, plan, timings, [&](std::unique_ptr<Equations> equations, Timings&) {
    const bool fits = std::ranges::any_of(equations->sources,
                                          [](const auto& source) { return source->reads().has_value(); });
    route.steps = std::min({route.steps, fits ? 0 : steps, hasOpenSide(equations->subdomain) ? 2 : steps,
                            equations->currents.isSeparable() ? steps : 1});
    return std::make_unique<Leapfrog<Real>>(std::move(equations), timings, route);
  });
  Stepper& stepper = tuned.stepper();
  std::mt19937 random(1);
  for (const Component c : plan.grid.components()) {
    forEach(plan.grid.nodes(c), [&](const Index3& i) {
      stepper.stored()[0].from({c, i}).copyFrom(std::array{
          stepper.coefficients().at({c, i}).gain == 0 ? 0 : std::uniform_real_distribution(-1., 1.)(random)});
    });
  }
  Solver plain(comm, plan, timings, [&](std::unique_ptr<Equations> equations, Timings&) {
    return std::make_unique<NoStepper>(std::move(equations), timings);
  });
  ReferenceLeapfrog reference(dynamic_cast<NoStepper&>(plain.stepper()).release(), stepper.stored()[0]);
  const Fields& wanted = reference.after(steps);
  stepper.begin(0);
  stepper.advance(steps);
  double worst = 0;
  for (const Component c : plan.grid.components()) {
    forEach(plan.grid.nodes(c), [&](const Index3& i) {
      const double error = std::abs(stepper.stored()[0][{c, i}] - wanted[{c, i}]);
      worst = std::isfinite(error) ? std::max(worst, error) : infinity;
    });
  }
  return worst;
}

class TunedLeapfrog : public testing::TestWithParam<const char*> {};

TEST_P(TunedLeapfrog, EqualsThePlainOneOnEveryRouteAndInstructionSet) {
  Plan plan(
      readProblem({std::string("time.end = 1\n") + GetParam(), "case", {}, {"scheme.stepper=leapfrog"}}), 1);
  for (const LeapfrogRoute route : {LeapfrogRoute{0, 5}, {1, 100}, {2, 1}, {4, 3}})
    EXPECT_LT(leapfrogMismatch<double>(plan, route), 1e-11) << route.steps;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    EXPECT_LT(leapfrogMismatch<double>(plan, {3, 4}), 1e-11) << hwy::TargetName(target);
    EXPECT_LT(leapfrogMismatch<float>(plan, {3, 4}), 2e-5) << hwy::TargetName(target);
  }
  hwy::SetSupportedTargetsForTest(0);
}

INSTANTIATE_TEST_SUITE_P(Cases, TunedLeapfrog, steppingCases(),
                         [](const auto& instance) { return std::to_string(instance.index); });

TEST(Warp, HasAtTheSteppedFrequencyTheTransformOfTheDelayedWaveform) {
  const Clock clock{true, 0.04};
  const Expr since = Expr(Variable::T) - 9.;
  const Expr pulse = Expr::make(Op::Exp, -since * since) * (0.3 + Expr::make(Op::Sin, 7. * since));
  Playback playback(pulse, clock, {-2, 1}, {-0.83, 1.7});
  for (const double frequency : {0., 0.6, 1.3}) {
    std::array<Complex, 2> sums{};
    for (int step = 0; step < 600; ++step) {
      for (int k = 0; k < 2; ++k)
        sums[k] += playback.valuesAt(step * clock.dt)[k] *
                   std::polar(clock.dt, twoPi * clock.steppedFrequency(frequency) * step * clock.dt);
    }
    const Complex wanted = WaveformSpectrum(pulse, 0, 20, 0.01).at(frequency);
    EXPECT_LT(std::abs(sums[0] - wanted * std::polar(1., -0.83 * twoPi * frequency)), 1e-7);
    EXPECT_LT(std::abs(sums[1] - wanted * std::polar(1., 1.7 * twoPi * frequency)), 1e-7);
  }
  EXPECT_FALSE(Warp::of(Expr::make(Op::Sin, since), clock.dt, {}));
  EXPECT_FALSE(Warp::of(substitute(pulse, Variable::T, Expr(Variable::T) + 9.), clock.dt, {}));
}

}  // namespace

}  // namespace cfmax
