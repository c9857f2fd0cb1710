#pragma once

#include "stepping/general_tile.hpp"
#include "stepping/plain_terms.hpp"

/// The vector code that steps tiles. Each function is false if a new value is not finite.
namespace cfmax {

/// All that one step reads and writes.
struct SweepJob : StepOperator {
  /// `stageCount` values for each slot.
  const double* terms;
  /// With its halo filled.
  const Fields& now;
  Fields& next;
  /// The absorbing layer's, likewise.
  const double* psi;
  double* nextPsi;

  bool bypassesCaches = false;

  /// One stage by itself, for general tiles: `next` is `now` plus the rate of these.
  struct LoneStage {
    int number;
    const Fields* fields;
    const double* psi;
  };
  std::optional<LoneStage> lone{};
};

/// The four stages as they stand. `rings` has room for `GeneralTile::ringDoubles`.
bool sweepGeneralTile(const SweepJob& job, const GeneralTile& tile, double* rings);

/// The same step where only the stencil acts, with the in-plane components eliminated from the stages.
/// With s the z component, v the other two, q = Δt·∂s/∂t and Λ the stencil applied twice:
///     s₁ = s + q/4,   s₂ = s + q/3 + Δt²/12·Λs,   s₃ = s + q/2 + Δt²/6·Λs₁,   s⁺ = s + q + Δt²/2·Λs₂,
/// and v⁺ = v + Δt·(∂v/∂t of s₃). Three scalars stand in for nine, and stay in the first-level cache.
bool sweepPlainTile2d(const SweepJob& job, const PlainTile& tile, const PlainTerms& terms, double* rings);
/// Seven rows of s₁ and s₂, side by side, then four of s₃.
inline constexpr std::ptrdiff_t plainRingRow2d = plainWidth + 3 * vectorWidth;
inline constexpr std::ptrdiff_t plainRingDoubles2d = 18 * plainRingRow2d + 4L * vectorWidth;

/// In 3-D the two middle stages merge. L² differs from Λ by a gradient, which the last curl removes:
///     v₁ = u + Δt/4·Lu,   w = 2v₁ − u + Δt²/6·Λv₁,   u⁺ = u + Δt·Lw.
bool sweepPlainTile3d(const SweepJob& job, const PlainTile& tile, double* rings);
/// Each pass makes this many planes, which share the loads of their stencils along z. More are no faster.
inline constexpr int plainPassPlanes3d = 2;
/// For each component: the planes of v₁ and of w that a pass reads.
inline constexpr int plainEarlyPlanes3d = plainPassPlanes3d + 6;
inline constexpr int plainLatePlanes3d = plainPassPlanes3d + 3;
inline constexpr int plainRingPlanes3d = plainEarlyPlanes3d + plainLatePlanes3d;

/// The instruction set in use.
const char* instructionSet();

}  // namespace cfmax
