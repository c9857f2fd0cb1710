#include "material/conservative/band.hpp"

namespace cfmax {

Band::Band(const Subdomain& subdomain, const std::vector<NodeAverage>& averages)
    : grid_(subdomain.grid()), pairCount_(grid_.dim() == 2 ? 4 : sizeOf(pairs)) {
  std::vector<Node> centres;
  for (const NodeAverage& average : averages) {
    const auto& [c, index] = average.node;
    nodes_.add(average.node);
    for (int side = 0; side < 2 && directionOf(c) < grid_.dim(); ++side)
      centres.push_back({divergenceOf(fieldOf(c)), shifted(index, directionOf(c), fieldOf(c) - side)});
  }
  std::sort(centres.begin(), centres.end());
  centres.erase(std::unique(centres.begin(), centres.end()), centres.end());
  for (const auto& [divergence, index] : centres) {
    const Field field = fieldOf(divergence);
    Star& star = stars_.emplace_back(Star{-1, -1, -1, -1, -1, -1});
    for (int member = 0; member < 2 * grid_.dim(); ++member) {
      const Node node{componentOf(field, member / 2), shifted(index, member / 2, member % 2 - field)};
      const bool isOwn = subdomain.nodes(node.component).contains(node.index);
      star[member] = isOwn ? nodes_.find(node) : nodes_.add(node);
    }
  }
  list_ = GhostedList(subdomain, nodes_, sizeOf(averages));
  const std::vector<double> isIn = collect(averages, [](const NodeAverage&) { return 1.; });
  for (Star& star : stars_) {
    for (int& member : star) member = member < 0 || isIn[member] == 0 ? list_.none() : member;
  }
  for (int ghost = owned(); ghost < list_.none(); ++ghost) {
    const auto& [c, index] = node(ghost);
    Vec3 signs;
    for (int a = 0; a < grid_.dim(); ++a) signs[a] = grid_.fold(c, a, index[a]).mirrored ? -1 : 1;
    signs_.push_back(signs[directionOf(c)] * signs);
  }
  scratch_.resize(size());
}

void Band::refresh(std::vector<Vec3>& rows) {
  for (int a = 0; a < grid_.dim(); ++a) {
    for (int k = 0; k < owned(); ++k) scratch_[k] = rows[k][a];
    list_.refresh(scratch_);
    for (int k = owned(); k < list_.none(); ++k) rows[k][a] = signs_[k - owned()][a] * scratch_[k];
  }
}

}  // namespace cfmax
