#include "stepping/general_tile.hpp"

#include <map>

namespace cfmax {

GeneralTile::GeneralTile(const StepOperator& step, const IndexBox& box)
    : box_(box),
      reach_(IndexBox{{}, {box.extent(0), box.extent(1), box.extent(2)}}.grown(stageMargin, step.grid.dim())),
      ringLayout_(box, step.grid.dim()),
      ringDoubles_(ringLayout_.size * sizeOf(step.grid.components()) * ringDepth(step.grid.dim()) *
                       (stageCount - 1) +
                   4L * vectorWidth),
      couplings_(listCouplings(step, reach_, nullptr)) {
  listStretches(step);
  listTerms(step);
  listSheets(step);
}

Index3 GeneralTile::inGrid(const Index3& local) const {
  return {local[0] + box_.begin[0], local[1] + box_.begin[1], local[2] + box_.begin[2]};
}

void GeneralTile::listStretches(const StepOperator& step) {
  const int slots = sizeOf(step.grid.components());
  const int end = box_.begin[0] + roundUp(reach_.end[0], vectorWidth);
  std::map<std::vector<double>, int> known;
  std::vector<double> values;
  forEach(reach_.lineStarts(0), [&](const Index3& local) {
    const Index3 index = inGrid({-vectorWidth, local[1], local[2]});
    std::array<const MediumRun*, componentCount> runs{};
    for (int slot = 0; slot < slots; ++slot)
      runs[slot] = step.coefficients.runs()[step.coefficients.rows()(slot, index[1], index[2])].data();
    for (int x = index[0]; x < end;) {
      int sameUpTo = end;
      bool lossy = false;
      values.assign(2UL * vectorWidth * slots, 0);
      for (int slot = 0; slot < slots; ++slot) {
        const MediumRun*& run = runs[slot];
        for (int k = 0; k < vectorWidth; ++k) {
          while (run->x < x + k) ++run;
          if (k == 0) sameUpTo = std::min(sameUpTo, run->x + 1);
          values[2 * vectorWidth * slot + k] = run->gain;
          values[2 * vectorWidth * slot + vectorWidth + k] = run->loss;
          lossy = lossy || run->loss != 0;
        }
      }
      const auto [entry, isNew] = known.try_emplace(values, sizeOf(coefficients_));
      if (isNew) coefficients_.insert(coefficients_.end(), values.begin(), values.end());
      const int vectors = (sameUpTo - x) / vectorWidth;
      x += std::max(1, vectors) * vectorWidth;
      stretches_.add({x - box_.begin[0], entry->second, lossy, vectors == 0});
    }
    stretches_.endRow();
  });
}

void GeneralTile::listTerms(const StepOperator& step) {
  forEach(reach_.lineStarts(0), [&](const Index3& local) {
    const Index3 index = inGrid(local);
    for (int slot = 0; slot < sizeOf(step.grid.components()); ++slot) {
      for (const TermSlot& term :
           step.termSlots.from(step.coefficients.rows()(slot, index[1], index[2]), index[0])) {
        const int x = term.x - box_.begin[0];
        if (x >= reach_.end[0]) break;
        terms_.add({{x, local[1], slot}, term.number, term.gain});
      }
    }
    terms_.endRow();
  });
}

RowTable<GeneralTile::Coupling> GeneralTile::listCouplings(const StepOperator& step, const IndexBox& within,
                                                           const AbsorbingLayer::Lining* lining) const {
  RowTable<Coupling> couplings;
  forEach(reach_.lineStarts(0), [&](const Index3& local) {
    const Index3 index = inGrid(local);
    for (const Component c : step.grid.components()) {
      if (lining != nullptr && lining->component != c) continue;
      for (const Link& link : step.coefficients.links().from(step.coefficients.rowOf({c, index}), index[0])) {
        const Index3 node{link.x - box_.begin[0], local[1], local[2]};
        if (node[0] >= reach_.end[0]) break;
        if (!within.contains(node) || (lining != nullptr && lining->partial != link.partial)) continue;
        const Partial& partial = step.grid.partials(c)[link.partial];
        const Index3 from = shifted(node, partial.axis, step.grid.taps(c, partial.axis)[link.tap].offset);
        const double factor =
            lining == nullptr ? link.gain
                              : -lining->sigma[inGrid(node)[lining->axis] - lining->box.begin[lining->axis]];
        couplings.add({{node[0], node[1], step.grid.slotOf(c)},
                       {from[0], from[1], step.grid.slotOf(partial.of)},
                       from[2] - node[2],
                       factor * link.weight});
      }
    }
    couplings.endRow();
  });
  return couplings;
}

void GeneralTile::listSheets(const StepOperator& step) {
  const int dim = step.grid.dim();
  for (const AbsorbingLayer::Lining& lining : step.layer.linings()) {
    IndexBox box = lining.box;
    for (int a = 0; a < dim; ++a) {
      box.begin[a] -= box_.begin[a];
      box.end[a] -= box_.begin[a];
    }
    box = box.clippedTo(reach_);
    if (box.count() == 0) continue;
    box.begin[0] = -roundUp(-box.begin[0], vectorWidth);
    box.end[0] = roundUp(box.end[0], vectorWidth);
    linings_.push_back({&lining, box, ringDoubles_, listCouplings(step, box, &lining)});
    ringDoubles_ += std::ptrdiff_t{layerRingDepth(dim)} * box.extent(0) * (dim == 3 ? box.extent(1) : 1);
  }
}

}  // namespace cfmax
