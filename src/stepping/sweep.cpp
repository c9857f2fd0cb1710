#include "stepping/sweep.hpp"

#include "support/subnormals.hpp"

namespace cfmax {

Sweep::Sweep(const StepOperator& step, bool overlaps, std::optional<TileLimits> limits) {
  const int dim = step.grid.dim();
  std::ptrdiff_t doubles = plainRingDoubles2d;
  if (!limits) limits = TileLimits::of(dim);
  bypassesCaches_ = BlockLayout(step.owned, dim).size() > limits->mostNodesInCache;
  for (const Tile& tile : makeTiling(step, *limits)) {
    auto& part = tiles_[overlaps && tile.quiet ? Quiet : Rest];
    if (!tile.gains) {
      GeneralTile general(step, tile.box);
      doubles = std::max(doubles, general.ringDoubles());
      part.emplace_back([lists = std::move(general)](const SweepJob& job, double* rings) {
        return sweepGeneralTile(job, lists, rings);
      });
      continue;
    }
    const PlainTile plain{tile.box, *tile.gains};
    if (dim == 2) {
      part.emplace_back([plain, terms = PlainTerms(step, plain)](const SweepJob& job, double* rings) {
        return sweepPlainTile2d(job, plain, terms, rings);
      });
    } else {
      doubles = std::max(doubles, PlaneLayout(tile.box, 3).size * componentCount * plainRingPlanes3d);
      part.emplace_back(
          [plain](const SweepJob& job, double* rings) { return sweepPlainTile3d(job, plain, rings); });
    }
  }
  rings_ = AlignedArray(doubles);
}

bool Sweep::run(SweepJob job, Part part, const std::function<void()>& afterEachTile) {
  job.bypassesCaches = bypassesCaches_;
  [[maybe_unused]] const SubnormalsAsZero guard;
  bool finite = true;
  for (const auto& sweepTile : tiles_[part]) {
    finite = sweepTile(job, rings_.data()) && finite;
    afterEachTile();
  }
  return finite;
}

}  // namespace cfmax
