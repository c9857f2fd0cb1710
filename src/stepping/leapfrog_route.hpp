#pragma once

#include "stepping/stepper.hpp"

namespace cfmax {

/// How leapfrog goes over a rank's nodes. Every route gives the same numbers.
///
/// A *pass* takes whole steps, E and H together, and so reads memory once. Beyond an open side it computes
/// the halo too, three nodes of it for each step. Patches and couplings must see each half step, so with them
/// each is a sweep of its own.
struct LeapfrogRoute {
  /// Collective. The fastest, by the size of the fields and by what a pass would compute twice.
  static LeapfrogRoute choose(const Equations& equations, int bytesPerNumber);

  /// In a pass; 0 for half steps apart. The same on all ranks.
  int steps;
  /// Rows along y that are swept together, plane after plane.
  int stripHeight;
};

/// True if a side of this rank takes its ghosts from an exchange.
bool hasOpenSide(const Subdomain& subdomain);

/// The nodes that a half step must compute if `later` more follow it in the pass.
IndexBox nodesOfLevel(const Subdomain& subdomain, int later);

}  // namespace cfmax
