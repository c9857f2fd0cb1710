#include "simulation/plan.hpp"

#include "advice/advice.hpp"
#include "grid/decomposition.hpp"
#include "monitor/monitor_checks.hpp"
#include "source/sources.hpp"

namespace cfmax {

Plan::Plan(Problem given, int ranks, const std::optional<Inherited>& inherited)
    : problem(std::move(given)),
      grid(problem),
      timeStep(inherited ? TimeStep{inherited->dt, stepsToReach(problem.endTime, inherited->dt)}
                         : chooseTimeStep(problem, grid)),
      drives(drivesOf(problem, timeStep.dt)),
      layerFrequency(inherited                        ? inherited->layerFrequency
                     : problem.layerCells == Index3{} ? infinity
                                                      : lowestFrequency(problem, drives)),
      jumps(problem),
      partition(splitByWork(problem, grid, jumps, ranks)),
      memory(problem, grid, jumps, partition, timeStep),
      warnings(jumps.warnings()) {
  checkSources(problem, grid, drives);
  checkMonitors(problem, grid, drives);
  for (const std::string& option : overruledDmdaOptions())
    warnings.push_back(option + ": the case sets this for cfmax's grid, so the option is ignored; use --set");
  for (std::string& warning : adviseOn({problem, grid, drives, layerFrequency}))
    warnings.push_back(std::move(warning));
}

}  // namespace cfmax
