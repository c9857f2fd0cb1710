#pragma once

#include <functional>
#include <span>
#include <vector>

#include "grid/partition.hpp"
#include "support/communicator.hpp"

struct _p_Vec;

namespace cfmax {

/// A box of ghost nodes that one rank owns.
struct GhostBlock {
  IndexBox nodes;
  int owner;
  /// From the index of a ghost to that of its original; not zero across a periodic edge.
  Index3 wrap;
};

/// The grid as a PETSc DMDA splits it: who owns which nodes, how far the ghost layers reach, and where each
/// ghost comes from. The DMDA has a point for each index that any component has, so one serves them all.
///
/// Its index sets take more memory than a field component, and its scatters know nothing of padded rows. So
/// its local-to-global map is kept as a few blocks, on which `Halo` builds the exchange.
struct Decomposition {
  /// Collective. `wanted` gives the DMDA its ownership ranges.
  static Decomposition fromDmda(const Communicator& comm, const Grid& grid, const Partition& wanted);

  Partition partition;
  IndexBox owned;
  /// With `haloWidth` ghosts on every side, beyond the walls too.
  IndexBox ghosted;
  /// Those that have an original. The rest are mirror images, or lie along a periodic axis thinner than the
  /// halo.
  std::vector<GhostBlock> ghosts;
};

/// The values of a run of nodes, from the first along x.
using RowValues = std::function<void(const Node& first, std::span<double> values)>;

/// Collective. A global vector of a DMDA that has the nodes of one component, with their coordinates, and is
/// split like the grid. The caller destroys it.
_p_Vec* createDmdaVector(const Communicator& comm, const Grid& grid, const Partition& partition, Component c,
                         const RowValues& values);

/// The ranks along each axis that -da_processors_x, _y and _z ask for; 0 where the choice is free.
Index3 requestedProcessGrid(int dim);

/// Those of PETSc's options for a DMDA that are given, but that the case overrules.
std::vector<std::string> overruledDmdaOptions();

}  // namespace cfmax
