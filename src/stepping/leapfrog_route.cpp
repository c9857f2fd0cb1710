#include "stepping/leapfrog_route.hpp"

#include <algorithm>

namespace cfmax {
namespace {

/// Larger fields come from memory, so that several steps in a pass are faster.
constexpr double bytesInCache = 12e6;
/// The steps in such a pass, in 2-D and in 3-D. More no longer fit the caches.
constexpr std::array stepsBeyondCache{4, 3};
/// What the halo allows.
constexpr int mostStepsWithOpenSides = haloWidth / 3;
/// A pass may compute this many times the rank's own nodes.
constexpr double mostRepetition = 1.2;
/// The rows of a strip that a pass has under way should fit the third-level cache. Lower strips, for the
/// second level, lose more by their short streams than they gain.
constexpr double stripBytes = 8e6;
constexpr int lowestStrip = 8;
/// In 2-D the front itself runs along y, a few rows at a time.
constexpr int flatStrip = 4;

}  // namespace

bool hasOpenSide(const Subdomain& subdomain) { return nodesOfLevel(subdomain, 2) != subdomain.nodes(); }

// H, which comes last, reads E from 2 below to 1 above; E reads H from 1 below to 2 above.
IndexBox nodesOfLevel(const Subdomain& subdomain, int later) {
  IndexBox box = subdomain.nodes();
  for (int a = 0; a < subdomain.grid().dim(); ++a) {
    if (!subdomain.isClosed(a, 0)) box.begin[a] -= later + (later + 1) / 2;
    if (!subdomain.isClosed(a, 1)) box.end[a] += later + later / 2;
  }
  return box;
}

LeapfrogRoute LeapfrogRoute::choose(const Equations& equations, int bytesPerNumber) {
  const Subdomain& subdomain = equations.subdomain;
  const int dim = subdomain.grid().dim();
  const auto owned = static_cast<double>(subdomain.nodes().count());
  const double bytesPerNode = 1. * bytesPerNumber * sizeOf(subdomain.grid().components());
  int steps =
      owned * bytesPerNode > bytesInCache && equations.currents.isSeparable() ? stepsBeyondCache[dim - 2] : 1;
  if (hasOpenSide(subdomain)) steps = std::min(steps, mostStepsWithOpenSides);
  while (steps > 0 &&
         static_cast<double>(nodesOfLevel(subdomain, 2 * steps - 1).count()) > mostRepetition * owned)
    --steps;
  if (!equations.canStepTheHalo() ||
      std::ranges::any_of(equations.sources, [](const auto& source) { return source->reads().has_value(); }))
    steps = 0;
  steps = -static_cast<int>(subdomain.comm().max(-steps));

  if (dim == 2) return {steps, flatStrip};
  const double planes = 3 * std::max(1, steps) + 2;
  const int rows = subdomain.nodes().extent(1) + 3 * steps;
  const int strips = ceilToInt(rows * planes * bytesPerNode * subdomain.nodes().extent(0) / stripBytes);
  return {steps, std::max(lowestStrip, (rows + strips - 1) / strips)};
}

}  // namespace cfmax
