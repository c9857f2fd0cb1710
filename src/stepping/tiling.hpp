#pragma once

#include "stepping/step_operator.hpp"

namespace cfmax {

struct Tile {
  IndexBox box;
  /// Only a plain tile has them.
  std::optional<Gains> gains;
  /// True if no term and no damping is within reach of a step.
  bool quiet = false;
};

/// Covers a rank's nodes, but for those deep in conductors, in the order in which to sweep them. Tiles start
/// on whole vectors along x.
using Tiling = std::vector<Tile>;

/// The most nodes of a 2-D plain tile along x: its rings then fit the first-level cache.
inline constexpr int plainWidth = 128;

struct TileLimits {
  /// Nodes along x, and along y in 3-D.
  int width;
  int height;
  bool usePlainTiles = true;
  /// With more nodes than this, a 2-D block is swept in bands of about so many rows.
  int mostNodesWithoutBands = 1 << 18;
  int bandHeight = 96;
  /// Fields with more nodes are written past the caches, which saves reading each line first.
  int mostNodesInCache = 1 << 19;

  static TileLimits of(int dim) { return {dim == 2 ? 520 : 264, 41}; }
};

/// One component of a tile with its margin, in one plane of a ring; in 2-D that is one line.
struct PlaneLayout {
  PlaneLayout(const IndexBox& tile, int dim);

  std::ptrdiff_t lineStride;
  std::ptrdiff_t size;
  /// Where the tile's first node is.
  std::ptrdiff_t origin;
};

Tiling makeTiling(const StepOperator& step, const TileLimits& limits);

}  // namespace cfmax
