#include "output/grid_array.hpp"

#include <fmt/format.h>

namespace cfmax {
namespace {

constexpr std::int64_t nodesPerPortion = 1 << 17;

}  // namespace

Slab GridArray::slabOf(const IndexBox& box) const {
  Slab slab;
  for (int a = dim - 1; a >= 0; --a) {
    slab.start.push_back(std::max(0, box.begin[a] - whole.begin[a]));
    slab.count.push_back(box.extent(a));
  }
  return slab;
}

std::vector<IndexBox> GridArray::portions() const {
  std::vector<IndexBox> boxes;
  if (mine.count() == 0) return boxes;
  const int last = dim - 1;
  const int planes =
      static_cast<int>(std::max<std::int64_t>(1, nodesPerPortion / mine.lineStarts(last).count()));
  for (IndexBox box = mine; box.begin[last] < mine.end[last]; box.begin[last] = box.end[last]) {
    box.end[last] = std::min(mine.end[last], box.begin[last] + planes);
    boxes.push_back(box);
  }
  return boxes;
}

std::vector<IndexBox> GridArray::portions(const Communicator& comm) const {
  std::vector<IndexBox> boxes = portions();
  boxes.resize(static_cast<std::size_t>(comm.max(sizeOf(boxes))), IndexBox{{0, 0, 0}, {0, 0, 0}});
  return boxes;
}

void writeCoordinates(Hdf5Writer& file, const Grid& grid, Component c, const IndexBox& box) {
  for (int a = 0; a < grid.dim(); ++a) {
    const std::string name = fmt::format("/coordinates/{}/{}", fieldNames[c], axisNames[a]);
    std::vector<double> values;
    for (int i = box.begin[a]; file.comm().isRoot() && i < box.end[a]; ++i)
      values.push_back(grid.coordinate(c, a, i));
    file.create(name, {static_cast<std::uint64_t>(box.extent(a))});
    file.write(name, {{{0}, {values.size()}}}, values.data());
  }
}

}  // namespace cfmax
