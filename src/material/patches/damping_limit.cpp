#include "material/patches/damping_limit.hpp"

namespace cfmax {
namespace {

/// At the centre of a patch. From 2 on a residual would overshoot and grow,
/// and the sum may be higher between centres.
constexpr double mostPerStep = 1.5;
/// In units of c/h, so that results do not depend on the step. It gives at most 1.15 a step; from 4/3 on,
/// what overshoots drives the other field and the shortest waves grow.
constexpr double mostLeapfrogRate = 1.9;

struct Damper {
  Node node;
  double perStep;
  Focus focus;
};

}  // namespace

void limitDamping(const CorrectionContext& context, std::vector<PatchFit>& fits) {
  const Grid& grid = context.grid();
  const int reach = floorToInt(FitRules::of(grid.dim(), Wide).radius);
  const double most = context.clock.isLeapfrog ? mostLeapfrogRate * fastestSpeed(context.problem) *
                                                     context.clock.dt / grid.smallestSpacing()
                                               : mostPerStep;
  std::vector<Damper> mine;
  mine.reserve(fits.size());
  for (const PatchFit& fit : fits) {
    const Node centre{CellCorner, fit.centre};
    // A patch in a wall also damps for its own mirror image.
    mine.push_back(
        {centre, fit.dampingRate * context.clock.dt / grid.fractionInsideWalls(centre), fit.focus});
  }
  std::unordered_map<Node, Damper> near;
  for (const Damper& damper : context.subdomain.deliver(mine, reach)) {
    for (const Image& image : context.subdomain.imagesOf(damper.node, reach))
      near.emplace(image.node, damper);
  }
  for (PatchFit& fit : fits) {
    double sum = 0;
    forEach(IndexBox::only(fit.centre).grown(reach, grid.dim()), [&](const Index3& i) {
      const auto found = near.find({CellCorner, i});
      if (found == near.end()) return;
      const double distance = std::hypot(i[0] - fit.centre[0], i[1] - fit.centre[1], i[2] - fit.centre[2]);
      sum += found->second.perStep * FitRules::of(grid.dim(), found->second.focus).squaredWeightAt(distance);
    });

    if (sum > most) fit.dampingRate *= most / sum;
  }
}

}  // namespace cfmax
