#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <map>
#include <random>

#include "material/materials.hpp"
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
  ReferenceLeapfrog(std::unique_ptr<Equations> equations, Edits edits, const FieldView& start)
      : equations_(std::move(equations)),
        edits_(std::move(edits)),
        grid_(equations_->subdomain.grid()),
        halo_(equations_->subdomain),
        fields_(grid_, equations_->subdomain.nodes()) {
    for (const Component c : grid_.components())
      forEach(grid_.nodes(c), [&](const Index3& i) { fields_[{c, i}] = start[{c, i}]; });
    for (const PoleEdit& edit : edits_.poles) {
      if (grid_.fold(edit.node).sign != 0)
        sites_.push_back({edit, std::vector<std::array<double, 2>>(polesOf(edit).size())});
    }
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
    std::map<Node, double> before;
    for (const Coupling& coupling : edits_.couplings) before[coupling.node] = fields_[coupling.node];
    for (const Component c : grid_.components()) {
      if (fieldOf(c) == advanced)
        forEach(grid_.nodes(c), [&](const Index3& i) { advance({c, i}, termOf[{c, i}], tick == 0); });
    }
    const double dt = equations_->clock.dt * (tick == 0 ? 0.5 : 1);
    for (Site& site : sites_) advancePoles(site, advanced, dt);
    couple(advanced, before, dt);
  }

  /// The current and the polarisation of each pole at a node.
  struct Site {
    PoleEdit edit;
    std::vector<std::array<double, 2>> poles;
  };
  [[nodiscard]] const std::vector<Pole>& polesOf(const PoleEdit& edit) const {
    return equations_->problem.regions[edit.region].medium.poles;
  }
  /// The implicit half of the loss.
  [[nodiscard]] double scaleAt(const Node& node) const {
    return 1 / (1 + equations_->coefficients.at(node).loss * equations_->clock.dt / 2);
  }

  void advancePoles(Site& site, Field advanced, double dt) {
    const auto& [node, region, weight, depolarisation, volume] = site.edit;
    double local = weight * fields_[node];
    for (const auto& [current, polarisation] : site.poles) local -= depolarisation * polarisation;
    for (std::size_t p = 0; p < site.poles.size(); ++p) {
      auto& [current, polarisation] = site.poles[p];
      const auto [strength, resonance, damping] = polesOf(site.edit)[p];
      if (advanced == Electric) {
        fields_[node] -= dt * equations_->coefficients.at(node).gain * scaleAt(node) * weight * current;
        polarisation += dt * current;
      } else {
        const double force = strength * local - resonance * resonance * polarisation;
        current = ((1 - damping * dt / 2) * current + dt * force) / (1 + damping * dt / 2);
      }
    }
  }

  /// S off its diagonal acts on the field before the step, and X off its diagonal on the change of the flux.
  void couple(Field advanced, std::map<Node, double>& before, double dt) {
    const auto gainAt = [&](const Node& node) { return equations_->coefficients.at(node).gain; };
    std::vector<Coupling> couplings = edits_.couplings;
    std::erase_if(couplings,
                  [&](const Coupling& coupling) { return fieldOf(coupling.node.component) != advanced; });
    for (const auto& [node, other, gain, loss] : couplings)
      fields_[node] -= dt * scaleAt(node) * gainAt(node) * loss * before[other];
    std::map<Node, double> flux;
    for (const Coupling& coupling : couplings)
      flux[coupling.node] = (fields_[coupling.node] - before[coupling.node]) / gainAt(coupling.node);
    for (const auto& [node, other, gain, loss] : couplings)
      fields_[node] += scaleAt(node) * gain * flux[other];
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
  Edits edits_;
  std::vector<Site> sites_;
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

/// The couplings, and the poles of every node, which `Equations` does not keep as they were given.
Edits editsOf(Plan& plan, const Subdomain& subdomain) {
  const RegionMap regions(plan.grid, plan.problem.scene,
                          subdomain.nodes().grown(haloWidth + 2, plan.grid.dim()));
  Forcing forcing;
  closeMaterials(
      {plan.problem, subdomain, plan.jumps, plan.timeStep.clock}, regions,
      [&](const MaterialPlan& materials) { return plan.fitStepTo(materials); }, forcing);
  std::set<Node> edited;
  for (const PoleEdit& edit : forcing.edits.poles) edited.insert(edit.node);
  for (const Component c : plan.grid.components()) {
    forEach(plan.grid.nodes(c), [&](const Index3& i) {
      const int region = regions.at({c, i});
      if (fieldOf(c) == Electric && plan.problem.regions[region].medium.isDispersive() &&
          !edited.contains({c, i}))
        forcing.edits.poles.push_back({{c, i}, region, 1, 0});
    });
  }
  return forcing.edits;
}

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
    route.steps = std::min({route.steps, fits || !equations->canStepTheHalo() ? 0 : steps,
                            hasOpenSide(equations->subdomain) ? 2 : steps,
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
  ReferenceLeapfrog reference(dynamic_cast<NoStepper&>(plain.stepper()).release(),
                              editsOf(plan, tuned.subdomain()), stepper.stored()[0]);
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

INSTANTIATE_TEST_SUITE_P(CouplingsAndPoles, TunedLeapfrog,
                         testing::Values(
                             R"(grid = { min = [0, 0], max = [1, 1], cells = [25, 22], polarization = "TEz" }
   boundary = { x_min = "pmc", y = "periodic" }
   scheme.surfaces = "conservative"
   region = [{ shape = { type = "circle", center = [0.1, 0.9], radius = 0.3 }, medium = { epsilon = 9, sigma = 3 } },
     { shape = { type = "circle", center = [0.7, 0.4], radius = 0.2 }, medium = { poles = [{ plasma = 2, damping = 0.1 }] } }])",
                             R"(grid = { min = [0, 0], max = [1, 1], cells = 24, polarization = "TMz" }
   boundary = { x = "pml", pml_cells = 4 }
   scheme.surfaces = "conservative"
   medium = { poles = [{ plasma = 1, frequency = 2, damping = 0.3 }, { plasma = 0.5 }] }
   region = [{ shape = { type = "circle", center = [0.5, 0.5], radius = 0.23 }, medium = { mu = 4 } }])",
                             R"(grid = { min = [0, 0, 0], max = [1, 1, 1], cells = [10, 9, 8] }
   boundary = { z = "periodic" }
   scheme.surfaces = "conservative"
   [[region]]
   shape = { type = "sphere", center = [0.4, 0.5, 0.3], radius = 0.3 }
   medium = { epsilon = 4, poles = [{ plasma = 2, frequency = 3, damping = 0.2 }] })"),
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
