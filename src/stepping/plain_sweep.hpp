#pragma once

#include "stepping/tiling.hpp"

namespace cfmax {

/// The same RK4 step where only the stencil acts, with the in-plane components eliminated from the stages.
/// With s the z component, v the other two, q = Δt·∂s/∂t and Λ the stencil applied twice:
///     s₁ = s + q/4,   s₂ = s + q/3 + Δt²/12·Λs,   s₃ = s + q/2 + Δt²/6·Λs₁,   s⁺ = s + q + Δt²/2·Λs₂,
/// and v⁺ = v + Δt·(∂v/∂t of s₃). Three scalars stand in for nine, so that they stay in the first-level
/// cache. False if a new value is not finite.
bool sweepPlainTiles(const Grid& grid, const std::vector<PlainTile>& tiles, double dt, const Fields& now,
                     Fields& next);

}  // namespace cfmax
