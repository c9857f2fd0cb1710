#include "stepping/plain_terms.hpp"

namespace cfmax {

PlainTerms::PlainTerms(const StepOperator& step, const PlainTile& tile) {
  const Grid& grid = step.grid;
  const Component z = grid.has(Ez) ? Ez : Hz;
  const IndexBox& box = tile.box;
  const IndexBox reach = box.grown(stageMargin, 2);
  const BlockLayout layout(step.owned, 2);
  std::vector<std::pair<int, Share>> shares;
  const auto addFinal = [&](const Node& node, int term, double weight) {
    if (box.contains(node.index)) finals_.push_back({layout.offset(grid, node), term, weight});
  };
  const auto addShare = [&](const Index3& i, int term, double weight, bool throughStencil) {
    if (reach.contains(i))
      shares.push_back({i[1] - reach.begin[1], {i[0] - box.begin[0], term, weight, throughStencil}});
  };
  forEach(reach.lineStarts(0), [&](const Index3& first) {
    for (const Component c : grid.components()) {
      for (const TermSlot& slot : step.termSlots.from(step.coefficients.rowOf({c, first}), first[0])) {
        if (slot.x >= reach.end[0]) break;
        const Index3 index{slot.x, first[1], 0};
        const int term = stageCount * slot.number;
        const double weight = step.dt * slot.gain;
        addFinal({c, index}, term + 3, weight);
        if (c == z) {
          addShare(index, term, weight, false);
          addFinal({z, index}, term, -weight);
          continue;
        }
        const Partial& partial = grid.partials(z)[grid.partials(z)[0].of == c ? 0 : 1];
        for (const Tap& tap : grid.taps(z, partial.axis)) {
          const Index3 reader = shifted(index, partial.axis, -tap.offset);
          const double read = weight * step.dt * tile.gains[fieldOf(z)] * partial.sign * tap.weight;
          addShare(reader, term, read, true);
          addFinal({z, reader}, term + 2, read / 2);
        }
      }
    }
  });
  shares_ = RowTable<Share>(reach.extent(1), std::move(shares));
}

bool PlainTerms::addToResult(const double* terms, Fields& next) const {
  // The sweep may have written the fields past the caches.
  constexpr std::size_t ahead = 64;
  bool finite = true;
  for (std::size_t k = 0; k < finals_.size(); ++k) {
    __builtin_prefetch(next.data() + finals_[std::min(k + ahead, finals_.size() - 1)].offset);
    const Final& entry = finals_[k];
    finite = std::isfinite(next.data()[entry.offset] += entry.weight * terms[entry.term]) && finite;
  }
  return finite;
}

}  // namespace cfmax
