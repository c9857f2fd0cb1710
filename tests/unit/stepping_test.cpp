#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>

#include "problem/case_text.hpp"
#include "reference_step.hpp"
#include "simulation/solver.hpp"
#include "stepping/rk4.hpp"
#include "stepping_cases.hpp"

namespace cfmax {
namespace {

/// The largest difference between the tuned step and the reference, from random fields.
double mismatch(Plan& plan, const std::optional<TileLimits>& tiles) {
  const Communicator comm(MPI_COMM_SELF);
  Timings timings;
  std::array<std::unique_ptr<Solver>, 2> solvers;
  for (auto& solver : solvers) {
    solver = std::make_unique<Solver>(comm, plan, timings);
    auto& stepper = dynamic_cast<Rk4&>(solver->stepper());
    if (tiles) stepper.useTiles(*tiles);
    std::mt19937 random(1);
    std::uniform_real_distribution<double> noise(-1, 1);
    for (const Component c : plan.grid.components()) {
      forEach(plan.grid.nodes(c), [&](const Index3& i) {
        stepper.fields(0)[{c, i}] = stepper.coefficients().at({c, i}).gain == 0 ? 0 : noise(random);
      });
    }
    stepper.begin(0);
    stepper.advance(1);
  }
  const SweepJob job = dynamic_cast<Rk4&>(solvers[0]->stepper()).prepareSweep();
  Stepper& tuned = solvers[1]->stepper();
  tuned.advance(1);
  const std::vector<StateArray> state = tuned.state();
  double worst = 0;
  for (const auto& [key, value] : ReferenceStep(job).run()) {
    const auto& [node, sheet] = key;
    double psi = 0;
    if (sheet >= 0) state[plan.grid.components().size() + sheet].read(node.index, {&psi, 1});
    const double error = sheet < 0 ? tuned.fields(0)[node] - value : job.dt * (psi - value);
    worst = std::isfinite(error) ? std::max(worst, std::abs(error)) : infinity;
  }
  return worst;
}

class TunedStep : public testing::TestWithParam<const char*> {};

TEST_P(TunedStep, EqualsPlainRk4OnEveryInstructionSet) {
  Plan plan(readProblem({std::string("time.end = 1\n") + GetParam()}), 1);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    EXPECT_STREQ(instructionSet(), hwy::TargetName(target));
    EXPECT_LT(mismatch(plan, {}), 1e-13) << instructionSet();
    // The route of large grids: bands, and streaming stores.
    EXPECT_LT(mismatch(plan, TileLimits{264, 41, true, 0, 19, 0}), 1e-13) << instructionSet();
  }
  hwy::SetSupportedTargetsForTest(0);
  EXPECT_LT(mismatch(plan, TileLimits{8, 5, false}), 1e-13);
  EXPECT_LT(mismatch(plan, TileLimits{16, 7, true}), 1e-13);
}

INSTANTIATE_TEST_SUITE_P(Cases, TunedStep, steppingCases(),
                         [](const auto& instance) { return std::to_string(instance.index); });

}  // namespace
}  // namespace cfmax
