#include "stepping/absorbing_layer.hpp"

namespace cfmax {

AbsorbingLayer::AbsorbingLayer(const Problem& problem, const Subdomain& subdomain, double lowestFrequency,
                               const Clock& clock)
    : problem_(problem), subdomain_(subdomain) {
  for (int axis = 0; axis < problem.dim(); ++axis) {
    for (int side = 0; side < 2; ++side) {
      if (!problem.walls[axis][side].absorbing) continue;
      addSheets(axis, side,
                {problem, axis, lowestFrequency,
                 clock.isLeapfrog ? 1 : LayerProfile::strengthForRk4(problem, subdomain.grid(), axis)});
      ghosts_.push_back(planGhosts(axis, side));
    }
  }
}

IndexBox AbsorbingLayer::nodesOf(const Lining& lining) const {
  IndexBox box = subdomain_.grid().nodes(lining.component);
  const int thickness = problem_.layerCells[lining.axis];
  if (lining.side == 0) box.end[lining.axis] = thickness;
  if (lining.side == 1) box.begin[lining.axis] = box.end[lining.axis] - thickness;
  return box;
}

void AbsorbingLayer::addSheets(int axis, int side, const LayerProfile& profile) {
  const Grid& grid = subdomain_.grid();
  const int thickness = problem_.layerCells[axis];
  const IndexBox owned = subdomain_.nodes();
  for (const Component c : grid.components()) {
    for (int partial = 0; partial < sizeOf(grid.partials(c)); ++partial) {
      if (grid.partials(c)[partial].axis != axis) continue;
      Lining lining{c, partial, axis, side, subdomain_.ghosted(), size_, {}, {}};
      const IndexBox layer = nodesOf(lining);
      if (side == 0) lining.box.end[axis] = std::min(lining.box.end[axis], layer.end[axis]);
      if (side == 1) lining.box.begin[axis] = std::max(lining.box.begin[axis], layer.begin[axis]);
      if (lining.box.count() > 0) {
        lining.box.begin[0] =
            owned.begin[0] + floorDivide(lining.box.begin[0] - owned.begin[0], vectorWidth) * vectorWidth;
        lining.box.end[0] = owned.begin[0] + roundUp(lining.box.end[0] - owned.begin[0], vectorWidth);
      }
      for (int i = lining.box.begin[axis]; i < lining.box.end[axis]; ++i) {
        const double place = i + (Grid::isStaggered(c, axis) ? 0.5 : 0);
        const double depth = std::max(0., 1 - std::abs(place - side * grid.cells()[axis]) / thickness);
        lining.sigma.push_back(profile.sigma(depth));
        lining.decay.push_back(lining.sigma.back() + profile.alpha(depth));
      }
      size_ += lining.box.count();
      const std::ptrdiff_t row = lining.box.extent(0);
      copies_.push_back({subdomain_, c, lining.box, {1, row, row * lining.box.extent(1)}});
      linings_.push_back(std::move(lining));
    }
  }
}

AbsorbingLayer::Ghosts AbsorbingLayer::planGhosts(int axis, int side) const {
  const Grid& grid = subdomain_.grid();
  std::array<const Lining*, componentCount> byComponent{};
  IndexBox exchanged = subdomain_.ghosted();
  for (int a = 0; a < grid.dim(); ++a) {
    if (grid.periodic(a) && !subdomain_.wrapsOntoItself(a)) continue;
    exchanged.begin[a] = std::max(exchanged.begin[a], 0);
    exchanged.end[a] = std::min(exchanged.end[a], grid.cells()[a] + (grid.periodic(a) ? 0 : 1));
  }
  Ghosts ghosts;
  std::vector<Node> wanted;
  for (const Lining& lining : linings_) {
    if (lining.axis != axis || lining.side != side) continue;
    byComponent[lining.component] = &lining;
    const IndexBox layer = nodesOf(lining);
    forEach(lining.box.clippedTo(exchanged), [&](const Index3& i) {
      if (subdomain_.nodes().contains(i)) return;
      const FoldedNode from = grid.fold({lining.component, i});
      if (!layer.contains(from.node.index) || from.sign != 1) return;
      wanted.push_back(from.node);
      ghosts.places.push_back(lining.offset(i));
    });
  }
  ghosts.gather = NodeGather(
      subdomain_, wanted, [&](const Node& node) { return byComponent[node.component]->offset(node.index); });
  return ghosts;
}

void AbsorbingLayer::startExchange(const Numbers& psi) {
  for (Ghosts& ghosts : ghosts_) ghosts.gather.start(psi);
}

void AbsorbingLayer::finishExchange(const Numbers& psi) {
  for (Ghosts& ghosts : ghosts_) {
    ghosts.gather.finish();
    const double* value = ghosts.gather.values();
    psi.visit([&](auto* stored) {
      for (const std::ptrdiff_t place : ghosts.places) stored[place] = *value++;
    });
  }
  for (std::size_t s = 0; s < linings_.size(); ++s) copies_[s].fill(psi + linings_[s].start);
}

Traffic AbsorbingLayer::traffic() const {
  Traffic total;
  for (const Ghosts& ghosts : ghosts_) total += ghosts.gather.traffic();
  return total;
}

}  // namespace cfmax
