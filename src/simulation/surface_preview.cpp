#include "simulation/surface_preview.hpp"

#include "material/materials.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// By dimension, what takes some seconds: the cells of a grid to survey, and the cells of surface to inspect
/// and to fit.
constexpr double mostCells = 3e7;
constexpr std::array mostInspected{1e5, 1e5};
constexpr std::array mostFitted{1e4, 2e3};

double cellsOfSurface(const Plan& plan) {
  const int dim = plan.grid.dim();
  const MaterialPlan materials(plan.problem);
  double area = 0;
  for (const auto& [surface, points] : sampleInterfaces(plan.problem, dim == 2 ? 512 : 64)) {
    if (!materials.isMaterial(surface)) continue;
    for (const SurfacePoint& point : points) area += point.weight;
  }
  return area / std::pow(plan.grid.cellVolume(), (dim - 1.) / dim);
}

}  // namespace

std::vector<std::string> previewPorts(Plan& plan) {
  if (plan.problem.ports.empty()) return {};
  const bool leapfrog = plan.timeStep.clock.isLeapfrog;
  // A grid that was too large to survey still has the step of a bare one.
  const double courant =
      plan.problem.courantIsGiven
          ? plan.problem.courant
          : std::min(plan.problem.courant, conservativeCourant(plan.grid, leapfrog, false, 1));
  plan.guides =
      std::make_shared<Guides>(previewGuides(plan.problem, courant / plan.grid.courantLimit(leapfrog)));
  plan.fitPulseToGuides();
  return describeModes(plan.problem, *plan.guides);
}

std::vector<std::string> previewSurfaces(Plan& plan) {
  if (!hasUnequalMedia(plan.problem)) return {};
  const int dim = plan.grid.dim();
  const double surface = cellsOfSurface(plan);
  if (static_cast<double>(plan.grid.cellBox().count()) > mostCells || surface > mostInspected[dim - 2])
    return {"surfaces: too large to survey here; check on a coarser grid, or see a run's summary.json"};
  const Communicator alone(MPI_COMM_SELF);
  const Subdomain whole(alone, plan.grid);
  const bool triesFits = surface <= mostFitted[dim - 2];
  const MaterialPlan materials =
      planMaterials({plan.problem, whole, plan.jumps, plan.timeStep.clock}, triesFits);
  plan.fitStepTo(materials);
  plan.warnings.insert(plan.warnings.end(), materials.warnings().begin(), materials.warnings().end());
  std::vector<std::string> lines;
  for (const auto& [id, choice] : materials.choices()) {
    lines.push_back(
        fmt::format("surface of {} against {}: {}, since {}{}", plan.problem.regions[id.inner].name,
                    plan.problem.regions[id.outer].name, choice.scheme(), choice.reason,
                    choice.isConservative || triesFits ? "" : " (unless a fit fails, which a run will say)"));
  }
  return lines;
}

}  // namespace cfmax
