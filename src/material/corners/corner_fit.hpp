#pragma once

#include "material/corners/corners.hpp"
#include "source/sources.hpp"
#include "support/matrix.hpp"

namespace cfmax {

/// The matrices of one corner, on the values of its nodes.
struct CornerFit {
  std::vector<Node> nodes;
  Vec3 tip;
  /// From the nodes to the coefficients, and from those to the nodes and to the series of the terms.
  Matrix fit;
  Matrix basis;
  Matrix terms;
  std::vector<int> seriesNodes{};
  std::vector<std::pair<int, double>> dampedNodes{};
};

/// Adds the nodes that the fit writes to, and the edits that it needs, to `forcing`.
CornerFit fitCorner(const CorrectionContext& context, const Corner& corner, Forcing& forcing);

/// Fits the wedge basis around each corner, steps the fit exactly and the remainder by the plain stencil, and
/// damps the remainder. Collective; each rank gives its own corners.
void addCornerFits(const CorrectionContext& context, const std::vector<Corner>& corners, Forcing& forcing);

}  // namespace cfmax
