#include "grid/partition.hpp"

#include "support/assert.hpp"

namespace cfmax {

Partition::Partition(const Grid& grid, Cuts cuts) : cuts_(std::move(cuts)) {
  for (int a = 0; a < 3; ++a) walls_[a] = grid.hasWalls(a);
  CFMAX_ASSERT(cuts_[0].back() == grid.cells()[0] && cuts_[1].back() == grid.cells()[1] &&
               cuts_[2].back() == grid.cells()[2]);
}

int Partition::slabOf(int axis, int index) const {
  const auto first = cuts_[axis].begin() + 1;
  return static_cast<int>(std::upper_bound(first, cuts_[axis].end() - 1, index) - first);
}

IndexBox Partition::cellsOf(int rank) const {
  IndexBox box;
  for (int a = 0; a < 3; ++a) {
    const int slab = rank % shape()[a];
    rank /= shape()[a];
    box.begin[a] = cuts_[a][slab];
    box.end[a] = cuts_[a][slab + 1];
  }
  return box;
}

IndexBox Partition::nodesOf(int rank) const {
  IndexBox box = cellsOf(rank);
  for (int a = 0; a < 3; ++a) box.end[a] += walls_[a] && box.end[a] == cuts_[a].back() ? 1 : 0;
  return box;
}

}  // namespace cfmax
