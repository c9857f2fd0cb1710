#pragma once

#include "stepping/absorbing_layer.hpp"
#include "stepping/coefficients.hpp"
#include "stepping/volume_currents.hpp"

namespace cfmax {

/// A node that takes a known term in each stage.
struct TermSlot {
  int x;
  int number;
  double gain;
};

/// What stays the same from step to step.
struct StepOperator {
  const Grid& grid;
  IndexBox owned;
  const Coefficients& coefficients;
  const VolumeCurrents& currents;
  AbsorbingLayer& layer;
  const RowTable<TermSlot>& termSlots;
};

/// A tile in one lossless medium, with nothing but the stencil within reach of a step.
struct PlainTile {
  IndexBox box;
  /// 1/ε and 1/μ.
  std::array<double, 2> gains;
};

/// Covers a rank's nodes, but for those deep in conductors. Tiles start on whole vectors along x.
struct Tiling {
  /// The most nodes of a plain tile along x: its rings then fit the first-level cache.
  static constexpr int plainWidth = 128;

  /// From left to right.
  std::vector<IndexBox> general;
  /// In 2-D at order 4 only.
  std::vector<PlainTile> plain;
};

struct TileLimits {
  /// Of general tiles: nodes along x, and along y in 3-D.
  int width;
  int height;
  bool usePlainTiles = true;
};

Tiling makeTiling(const StepOperator& step, const TileLimits& limits);

}  // namespace cfmax
