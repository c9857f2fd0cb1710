#include <iostream>

#include "cli/commands.hpp"
#include "simulation/surface_preview.hpp"
#include "source/sources.hpp"
#include "support/error.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// As comments, so that the whole output is a case.
std::string describe(const Plan& plan, double baseBytes) {
  const int dim = plan.grid.dim();
  const Partition& partition = plan.partition;
  const auto heaviest = std::max_element(plan.memory.bytesByRank().begin(), plan.memory.bytesByRank().end());
  const IndexBox cells = partition.cellsOf(static_cast<int>(heaviest - plan.memory.bytesByRank().begin()));
  std::string text = fmt::format(
      "# grid: {} cells of size {}\n# step: dt = {:.9g}, {} steps\n", formatExtents(plan.grid.cells(), dim),
      formatPoint({plan.grid.spacing(0), plan.grid.spacing(1), plan.grid.spacing(2)}, dim),
      plan.timeStep.clock.dt, plan.timeStep.steps);
  text += fmt::format("# stepper: {}\n", plan.describeStepper());
  for (const MaterialFit& fit : plan.problem.materialFits) text += "# " + fit.describe() + "\n";
  if (const Index3& layer = plan.problem.layerCells; layer != Index3{})
    text += fmt::format("# absorbing layer: {} cells\n", formatExtents(layer, dim));
  if (!plan.drives.empty()) {
    const double end = sourcesEnd(plan.drives);
    text += std::isfinite(end) ? fmt::format("# sources: over at t = {:.4g}\n", end)
                               : "# sources: on until the end\n";
  }
  if (const double frequency = highestNamedFrequency(plan.problem); frequency > 0) {
    text += fmt::format("# points per wavelength: {:.1f} at frequency {:g} in the densest medium\n",
                        pointsPerWavelength(plan.problem, frequency), frequency);
  }
  return text + fmt::format(
                    "# decomposition: {} ranks as {}; the largest has {} cells\n# memory per rank: {} "
                    "({:.0f} bytes)\n",
                    partition.ranks(), formatExtents(partition.shape(), dim),
                    formatExtents({cells.extent(0), cells.extent(1), cells.extent(2)}, dim),
                    formatBytes(*heaviest + baseBytes), *heaviest + baseBytes);
}

}  // namespace

int checkCommand(const Invocation& invocation, const Communicator& world) {
  world.onRoot([&] {
    const double baseBytes = peakResidentBytes();
    Plan plan(invocation.readCase(), invocation.ranks);
    requireRegionsSeen(plan.problem, plan.grid);
    spotCheckFormulas(plan.problem, plan.grid);
    std::vector<std::string> surfaces = previewSurfaces(plan);
    for (std::string& line : previewPorts(plan)) surfaces.push_back(std::move(line));
    std::cout << plan.problem.resolvedText() << '\n' << describe(plan, baseBytes);
    for (const std::string& line : surfaces) std::cout << "# " << line << '\n';
    std::cout << std::flush;
    for (const std::string& warning : plan.warnings) std::cerr << "warning: " << warning << '\n';
    if (const double most = std::ranges::max(plan.memory.bytesByRank()); most > hostMemoryBytes())
      std::cerr << "warning: "
                << plan.memory.shortage(most, hostMemoryBytes(), "for one rank on this machine", "nodes")
                << '\n';
  });
  return 0;
}

}  // namespace cfmax
