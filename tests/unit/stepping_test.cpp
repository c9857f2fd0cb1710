#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>

#include "problem/case_text.hpp"
#include "reference_step.hpp"
#include "simulation/solver.hpp"

namespace cfmax {
namespace {

/// The largest difference between the tuned step and the reference, from random fields.
double mismatch(const Plan& plan, const std::optional<TileLimits>& tiles) {
  const Communicator comm(MPI_COMM_SELF);
  Timings timings;
  std::array<std::unique_ptr<Solver>, 2> solvers;
  for (auto& solver : solvers) {
    solver = std::make_unique<Solver>(comm, plan, timings);
    Stepper& stepper = solver->stepper();
    if (tiles) stepper.useTiles(*tiles);
    std::mt19937 random(1);
    std::uniform_real_distribution<double> noise(-1, 1);
    for (const Component c : plan.grid.components()) {
      forEach(plan.grid.nodes(c), [&](const Index3& i) {
        stepper.fields()[{c, i}] = stepper.coefficients().at({c, i}).gain == 0 ? 0 : noise(random);
      });
    }
    stepper.begin(0);
    stepper.advance();
  }
  const SweepJob job = solvers[0]->stepper().prepareSweep();
  Stepper& tuned = solvers[1]->stepper();
  tuned.advance();
  double worst = 0;
  for (const auto& [key, value] : ReferenceStep(job).run()) {
    const auto& [node, sheet] = key;
    const double error =
        sheet < 0
            ? tuned.fields()[node] - value
            : job.dt * (tuned.layer().values()[tuned.layer().sheets()[sheet].offset(node.index)] - value);
    worst = std::isfinite(error) ? std::max(worst, std::abs(error)) : infinity;
  }
  return worst;
}

class TunedStep : public testing::TestWithParam<const char*> {};

TEST_P(TunedStep, EqualsPlainRk4OnEveryInstructionSet) {
  const Plan plan(readProblem({std::string("time.end = 1\n") + GetParam()}), 1);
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

INSTANTIATE_TEST_SUITE_P(
    Cases, TunedStep,
    testing::Values(
        R"(grid = { min = [0, 0], max = [3, 1], cells = [139, 37], polarization = "TMz" }
   boundary = { x = "periodic", y_min = "pmc" })",
        R"(grid = { min = [0, 0], max = [2, 1], cells = [101, 40], polarization = "TEz" }
   boundary = { x_min = "pmc" }
   medium = { epsilon = 2, mu = 3 }
   region = [{ shape = { type = "circle", center = [0.3, 0.5], radius = 0.15 }, medium = { sigma = 1 } }])",
        R"toml(grid = { min = [0, 0], max = [4, 1], cells = [150, 40], polarization = "TMz" }
   medium = { epsilon = 2, mu = 3 }
   source = [{ type = "dipole", at = [3.41, 0.05], component = "Mx", waveform = "cos(9*t)" },
     { type = "plane_wave", shape = { type = "box", min = [1, 0.2], max = [3.5, 0.8] }, direction = [2, 1], waveform = "sin(5*t)" }])toml",
        R"toml(grid = { min = [0, 0], max = [1, 1], cells = [21, 3], polarization = "TEz" }
   boundary = { y = "periodic" }
   scheme.order = 2
   current = { Mz = "sin(x*t)", Jy = "x*cos(t)" })toml",
        R"(grid = { min = [0, 0], max = [1, 1], cells = 30, polarization = "TMz" }
   boundary = { all = "pml", y_max = "pmc", pml_cells = 5 }
   region = [{ shape = { type = "box", min = [-1, 0.41], max = [0.6, 0.43] }, medium = "pec" }])",
        R"(grid = { min = [0, 0, 0], max = [1, 1, 1], cells = [13, 8, 9] }
   boundary = { x = "pmc", y = "periodic", z_min = "pml", pml_cells = 3 }
   region = [{ shape = { type = "box", min = [0.2, 0.3, 0.5], max = [0.6, 0.7, 0.8] }, medium = { sigma = 2 } }])",
        R"(grid = { min = [0, 0, 0], max = [1, 1, 3], cells = [11, 3, 50] }
   boundary = { x_max = "pmc", y = "periodic" }
   medium = { epsilon = 2, mu = 3 }
   region = [{ shape = { type = "box", min = [0.2, -1, 0.1], max = [0.6, 2, 0.3] }, medium = "pec" }])",
        R"(grid = { min = [0, 0, 0], max = [1, 1, 1], cells = [18, 9, 7] }
   boundary = { x = "periodic", y = "pmc", z = "periodic" })",
        R"(grid = { min = [0, 0, 0], max = [1, 1, 1], cells = [9, 10, 4] }
   boundary = { x = "pml", y_max = "pml", pml_cells = 3 }
   scheme.order = 2)"),
    [](const auto& instance) { return std::to_string(instance.index); });

}  // namespace
}  // namespace cfmax
