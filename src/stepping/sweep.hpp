#pragma once

#include "stepping/tiling.hpp"

namespace cfmax {

/// All that one step reads and writes.
struct SweepJob : StepOperator {
  /// `stageCount` values for each slot.
  const double* terms;
  double dt;
  /// With its halo filled.
  const Fields& now;
  Fields& next;
};

/// RK4 for a linear system, in Horner form, with all four stages in one pass over memory:
///     v₁ = u + Δt/4·(Lu + s₁),  v₂ = u + Δt/3·(Lv₁ + s₂),  v₃ = u + Δt/2·(Lv₂ + s₃),  u⁺ = u + Δt·(Lv₃ +
///     s₄).
/// The block is cut into tiles. Within a tile each stage follows the one before along the last axis, and
/// lives in a ring of a few planes that stays in cache.
class Sweep {
 public:
  /// Planes in the ring of one stage: as many as the stencil spans.
  static constexpr int ringPlanes = 5;
  /// A node's ψ is updated in place from stage to stage, and the stages span seven planes.
  static constexpr int layerPlanes = 8;

  struct Workspace {
    std::ptrdiff_t rowStride;
    /// One component in one plane.
    std::ptrdiff_t planeSize;
    AlignedArray stages;
    AlignedArray layer;
  };

  /// With tiles that suit the caches, unless `limits` says otherwise.
  explicit Sweep(const StepOperator& step, std::optional<TileLimits> limits = {});

  /// False if a new value is not finite.
  bool run(const SweepJob& job);
  /// The instruction set in use.
  static const char* instructionSet();

 private:
  Tiling tiling_;
  Workspace workspace_;
};

}  // namespace cfmax
