#pragma once

#include <functional>
#include <span>

#include "grid/grid.hpp"

namespace cfmax {

/// The nodes of a row from `begin` up to `end`, all in one region.
struct RegionRun {
  int begin;
  int end;
  int region;
};

/// The regions of a row of nodes of the endless grid, from `start` along x up to index `end`.
std::vector<RegionRun> regionRuns(const Grid& grid, const Scene& scene, const Node& start, int end);

/// The region of every node of a box, held as runs: its size goes with the surfaces, not the volume.
class RegionMap {
 public:
  RegionMap(const Grid& grid, const Scene& scene, const IndexBox& box);

  [[nodiscard]] const IndexBox& box() const { return box_; }
  [[nodiscard]] std::span<const RegionRun> row(const Node& node) const;
  [[nodiscard]] int at(const Node& node) const;

  /// Calls visit(first node, count, region) for each run within `box`.
  template <class Visit>
  void forEachRun(Component c, const IndexBox& box, Visit&& visit) const {
    forEach(box.lineStarts(0), [&](const Index3& start) {
      for (const RegionRun& run : row({c, start})) {
        const int begin = std::max(run.begin, box.begin[0]);
        const int end = std::min(run.end, box.end[0]);
        if (begin < end) visit(Node{c, {begin, start[1], start[2]}}, end - begin, run.region);
      }
    });
  }

  /// Visits the nodes of `box` for which the node of `other` that is `offset` away is in another region.
  void forEachMismatch(Component c, const IndexBox& box, Component other, const Index3& offset,
                       const std::function<void(const Node&)>& visit) const;

 private:
  IndexBox box_;
  std::array<std::vector<int>, DivH + 1> rowStarts_;
  std::vector<RegionRun> runs_;
};

}  // namespace cfmax
