#include "geometry/box_tree.hpp"

namespace cfmax {

struct BoxTree::Placed {
  Vec3 middle;
  int item;
};

BoxTree::BoxTree(int count, const std::function<Box(int)>& boxOf, int leafSize) : items_(count) {
  std::vector<Placed> placed(count);
  for (int item = 0; item < count; ++item) placed[item] = {boxOf(item).middle(), item};
  if (count > 0) split(placed, 0, count, leafSize, boxOf);
  std::ranges::transform(placed, items_.begin(), &Placed::item);
  branches_.shrink_to_fit();
}

void BoxTree::split(std::vector<Placed>& placed, int first, int end, int leafSize,
                    const std::function<Box(int)>& boxOf) {
  const int self = sizeOf(branches_);
  branches_.push_back({{}, first, 0});
  Box box;
  if (end - first <= leafSize) {
    for (int k = first; k < end; ++k) box.include(boxOf(placed[k].item));
  } else {
    Box middles;
    for (int k = first; k < end; ++k) middles.include(placed[k].middle);
    const int axis = longestAxis(middles.max - middles.min);
    const int half = (first + end) / 2;
    std::nth_element(placed.begin() + first, placed.begin() + half, placed.begin() + end,
                     [axis](const Placed& a, const Placed& b) { return a.middle[axis] < b.middle[axis]; });
    split(placed, first, half, leafSize, boxOf);
    split(placed, half, end, leafSize, boxOf);
    box = branches_[self + 1].box;
    box.include(branches_[branches_[self + 1].next].box);
  }
  branches_[self] = {box, first, sizeOf(branches_)};
}

}  // namespace cfmax
