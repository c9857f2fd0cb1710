#pragma once

#include "stepping/tile_sweeps.hpp"

namespace cfmax {

/// RK4 for a linear system, in Horner form, with all four stages in one pass over memory:
///     v₁ = u + Δt/4·(Lu + s₁),    v₂ = u + Δt/3·(Lv₁ + s₂),
///     v₃ = u + Δt/2·(Lv₂ + s₃),   u⁺ = u + Δt·(Lv₃ + s₄).
/// The block is cut into tiles. Within a tile each stage follows the one before along the last axis, and
/// lives in a ring of a few planes that stays in cache.
class Sweep {
 public:
  /// With tiles that suit the caches, unless `limits` says otherwise. Without `overlaps` none counts as
  /// quiet, which keeps neighbouring tiles together.
  Sweep(const StepOperator& step, bool overlaps, std::optional<TileLimits> limits = {});

  /// The quiet tiles need neither the terms nor the damping of the step, so they can go before those arrive.
  enum Part : int { Quiet, Rest };

  /// False if a new value is not finite.
  bool run(SweepJob job, Part part, const std::function<void()>& afterEachTile);

 private:
  /// By part. Each sweeps one tile.
  std::array<std::vector<std::function<bool(const SweepJob&, double* rings)>>, 2> tiles_;
  AlignedArray rings_;
  bool bypassesCaches_;
};

}  // namespace cfmax
