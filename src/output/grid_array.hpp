#pragma once

#include "grid/grid.hpp"
#include "output/hdf5_file.hpp"

namespace cfmax {

/// A dataset over a box of nodes, indexed [y, x] or [z, y, x], and one rank's part of it.
struct GridArray {
  std::string name;
  int dim;
  IndexBox whole;
  IndexBox mine;

  [[nodiscard]] Extents shape() const { return slabOf(whole).count; }
  [[nodiscard]] Slab slabOf(const IndexBox& box) const;
  /// This rank's part in pieces of a few megabytes, so that output needs no second copy of the fields.
  [[nodiscard]] std::vector<IndexBox> portions() const;
  /// The same, padded with empty boxes so that all ranks have as many. Collective.
  [[nodiscard]] std::vector<IndexBox> portions(const Communicator& comm) const;
};

/// Calls visit(first index of a row, its place in a buffer that holds the box).
template <class Visit>
void forEachRow(const IndexBox& box, std::vector<double>& buffer, Visit&& visit) {
  buffer.resize(box.count());
  double* row = buffer.data();
  forEach(box.lineStarts(0), [&](const Index3& first) {
    if (box.extent(0) > 0) visit(first, std::span(row, box.extent(0)));
    row += box.extent(0);
  });
}

/// Writes /coordinates/<component>/x, /y and /z for the nodes in a box.
void writeCoordinates(Hdf5Writer& file, const Grid& grid, Component c, const IndexBox& box);

}  // namespace cfmax
