#pragma once

#include "grid/grid.hpp"

namespace cfmax {

/// Which rank owns which nodes: whole planes are cut, and ranks are numbered x fastest, as in a DMDA.
class Partition {
 public:
  /// On each axis, the first cell of every slab and then the number of cells.
  using Cuts = std::array<std::vector<int>, 3>;

  Partition(const Grid& grid, Cuts cuts);

  [[nodiscard]] const Cuts& cuts() const { return cuts_; }
  [[nodiscard]] Index3 shape() const {
    return {sizeOf(cuts_[0]) - 1, sizeOf(cuts_[1]) - 1, sizeOf(cuts_[2]) - 1};
  }
  [[nodiscard]] int ranks() const { return shape()[0] * shape()[1] * shape()[2]; }
  [[nodiscard]] int rankOf(const Index3& slabs) const {
    return slabs[0] + shape()[0] * (slabs[1] + shape()[1] * slabs[2]);
  }
  /// An index beyond either end counts as in the slab there.
  [[nodiscard]] int slabOf(int axis, int index) const;
  [[nodiscard]] int ownerOf(const Index3& index) const {
    return rankOf({slabOf(0, index[0]), slabOf(1, index[1]), slabOf(2, index[2])});
  }
  [[nodiscard]] IndexBox cellsOf(int rank) const;
  /// The rank's cells, and the nodes in the upper walls beside them.
  [[nodiscard]] IndexBox nodesOf(int rank) const;

 private:
  Cuts cuts_;
  std::array<bool, 3> walls_{};
};

}  // namespace cfmax
