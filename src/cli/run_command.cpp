#include <iostream>

#include "cli/commands.hpp"
#include "simulation/run.hpp"
#include "support/error.hpp"

namespace cfmax {

int runCommand(const Invocation& invocation, const Communicator& world) {
  Run run(
      world.handle(), [&] { return invocation.readCase(); }, consoleOptions(invocation));
  if (world.isRoot() && !invocation.quiet) {
    for (const MaterialFit& fit : run.plan().problem.materialFits) std::cout << fit.describe() << '\n';
    std::cout << "stepper: " << run.plan().describeStepper() << '\n' << std::flush;
  }
  const Summary summary = run.execute();
  if (summary.status == Status::Stopped) {
    if (world.isRoot()) {
      std::cerr << fmt::format("stopped with a checkpoint at step {} (t = {:.6g}); pass --restart to go on\n",
                               summary.steps, summary.time);
    }
    return stoppedStatus;
  }
  if (!world.isRoot() || invocation.quiet) return 0;
  if (const auto& errors = summary.errors) {
    std::cout << fmt::format("errors: field_max {:.3e}  field_l1 {:.3e}  div_max {:.3e}  div_l1 {:.3e}\n",
                             errors->fieldMax, errors->fieldL1, errors->divMax, errors->divL1);
  }
  std::cout << fmt::format("finished {} steps to t = {:.6g}; the results are in {}\n", summary.steps,
                           summary.time, invocation.out.string());
  return 0;
}

}  // namespace cfmax
