#include "simulation/plan.hpp"

#include "advice/advice.hpp"
#include "grid/decomposition.hpp"
#include "monitor/monitor_checks.hpp"
#include "source/sources.hpp"

namespace cfmax {

Plan::Plan(Problem given, int ranks, const std::optional<Inherited>& inherited)
    : problem(std::move(given)),
      grid(problem),
      choice(chooseStepper(problem, grid, inherited)),
      stepIsFixed(inherited || problem.courantIsGiven),
      timeStep(inherited ? TimeStep{{inherited->stepper == StepperKind::Leapfrog, inherited->dt},
                                    stepsToReach(problem.endTime, inherited->dt)}
                         : chooseTimeStep(problem, grid)),
      drives(drivesOf(problem, timeStep.clock.dt)),
      layerFrequency(inherited                        ? inherited->layerFrequency
                     : problem.layerCells == Index3{} ? infinity
                                                      : lowestFrequency(problem, drives)),
      jumps(problem),
      partition(splitByWork(problem, grid, jumps, ranks)),
      memory(problem, grid, jumps, partition, timeStep),
      warnings(jumps.warnings()) {
  checkSources(problem, grid, drives);
  checkMonitors(problem, grid, drives);
  warnings.insert(warnings.end(), choice.warnings.begin(), choice.warnings.end());
  for (const std::string& option : overruledDmdaOptions())
    warnings.push_back(option + ": the case sets this for cfmax's grid, so the option is ignored; use --set");
  for (std::string& warning : adviseOn({problem, grid, drives, layerFrequency}))
    warnings.push_back(std::move(warning));
}

void Plan::fitStepTo(const MaterialPlan& materials) {
  if (stepIsFixed || !materials.hasConservativeSurfaces()) return;
  problem.courant = conservativeCourant(grid, timeStep.clock.isLeapfrog, materials.cutsCells(),
                                        materials.fastestBlend() / fastestSpeed(problem));
  timeStep = chooseTimeStep(problem, grid);
}

std::string Plan::describeStepper() const {
  return fmt::format("{} in {} precision, {}", stepperNames[static_cast<int>(problem.scheme.stepper)],
                     precisionNames[static_cast<int>(problem.scheme.precision)], choice.reason);
}

}  // namespace cfmax
