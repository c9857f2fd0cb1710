#pragma once

#include "stepping/absorbing_layer.hpp"
#include "stepping/coefficients.hpp"
#include "stepping/volume_currents.hpp"

namespace cfmax {

/// The later stages read the first this far beyond a tile.
inline constexpr int stageMargin = haloWidth - 1;

/// A node that takes a known term in each stage.
struct TermSlot {
  int x;
  int number;
  double gain;
};

/// A node that is damped before each step.
struct DampedNode {
  int x;
};

/// What stays the same from step to step.
struct StepOperator {
  const Grid& grid;
  IndexBox owned;
  const Coefficients& coefficients;
  const VolumeCurrents& currents;
  const AbsorbingLayer& layer;
  const RowTable<TermSlot>& termSlots;
  const RowTable<DampedNode>& damped;
  double dt;
};

/// 1/ε and 1/μ.
using Gains = std::array<double, 2>;

/// A tile in one lossless medium, with nothing but the stencil within reach of a step;
/// in 2-D also known terms.
struct PlainTile {
  IndexBox box;
  Gains gains;
};

}  // namespace cfmax
