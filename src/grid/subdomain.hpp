#pragma once

#include "grid/decomposition.hpp"
#include "support/communicator.hpp"

namespace cfmax {

/// A node of the endless grid that holds the value of a node of the real one.
struct Image {
  Node node;
  int sign;
  std::array<bool, 3> mirrored;
};

/// One rank's share of the grid.
class Subdomain {
 public:
  /// Collective.
  Subdomain(const Communicator& comm, const Grid& grid, const Partition& wanted)
      : comm_(comm), grid_(grid), split_(Decomposition::fromDmda(comm, grid, wanted)) {}

  /// The whole grid on a communicator of one rank, for its geometry alone: it has no ghost graph.
  Subdomain(const Communicator& alone, const Grid& grid);

  [[nodiscard]] const Communicator& comm() const { return comm_; }
  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Partition& partition() const { return split_.partition; }
  [[nodiscard]] IndexBox cells() const { return split_.partition.cellsOf(comm_.rank()); }
  /// Holds the owned nodes of every component.
  [[nodiscard]] const IndexBox& nodes() const { return split_.owned; }
  [[nodiscard]] IndexBox nodes(Component c) const { return split_.owned.clippedTo(grid_.nodes(c)); }
  /// The same with the halo.
  [[nodiscard]] const IndexBox& ghosted() const { return split_.ghosted; }
  [[nodiscard]] const std::vector<GhostBlock>& ghostBlocks() const { return split_.ghosts; }
  [[nodiscard]] bool owns(const Node& node) const { return split_.owned.contains(node.index); }

  /// True on a periodic axis that is not split.
  [[nodiscard]] bool wrapsOntoItself(int axis) const {
    return grid_.periodic(axis) && split_.partition.shape()[axis] == 1;
  }

  /// True where a row's own nodes give all that lies beyond a side: at a wall, and where x wraps onto the
  /// rank itself with no change of phase.
  [[nodiscard]] bool isClosed(int axis, int side) const {
    const bool atEdge = side == 0 ? cells().begin[axis] == 0 : cells().end[axis] == grid_.cells()[axis];
    return grid_.hasWalls(axis) ? atEdge : axis == 0 && wrapsOntoItself(0) && !grid_.isTwisted(0);
  }

  /// The images of a node within `reach` of this rank's nodes. With no reach that is the node, on its owner.
  [[nodiscard]] std::vector<Image> imagesOf(const Node& node, int reach) const;
  /// The ranks on which `imagesOf` finds any.
  [[nodiscard]] std::vector<int> ranksNear(const Node& node, int reach) const;

  /// Collective. Gives each item, which has a `node`, to every rank that has an image of it within `reach`.
  template <class Item>
  [[nodiscard]] std::vector<Item> deliver(const std::vector<Item>& items, int reach) const {
    std::vector<std::vector<Item>> outgoing(comm_.size());
    for (const Item& item : items) {
      for (const int rank : ranksNear(item.node, reach)) outgoing[rank].push_back(item);
    }
    std::vector<Item> arrived;
    for (const auto& part : comm_.exchange(outgoing)) arrived.insert(arrived.end(), part.begin(), part.end());
    return arrived;
  }

 private:
  [[nodiscard]] bool isDeepInside(const Node& node, int reach) const;
  [[nodiscard]] std::vector<FoldedIndex> imagesAlong(const Node& node, int axis, int reach) const;

  const Communicator& comm_;
  const Grid& grid_;
  Decomposition split_;
};

}  // namespace cfmax
