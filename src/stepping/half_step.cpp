#include "stepping/half_step.hpp"

#include <map>

#include "stepping/leapfrog_loss.hpp"

namespace cfmax {
namespace {

template <class Real>
class HalfStepBuilder {
 public:
  using Step = HalfStep<Real>;

  HalfStepBuilder(const Equations& equations, const IndexBox& nodes, Step& step)
      : equations_(equations),
        grid_(equations.subdomain.grid()),
        layout_(equations.subdomain.nodes(), grid_.dim()),
        h_(grid_.smallestSpacing()),
        step_(step) {
    for (const Component c : grid_.components()) {
      if (fieldOf(c) != step.field) continue;
      components_.push_back(c);
      live_[c] = liveNodes(c, nodes);
      addPart(c);
    }
  }

  void addSheets() {
    for (const AbsorbingLayer::Lining& lining : equations_.layer.linings()) {
      const IndexBox met = lining.box.clippedTo(step_.box);
      if (fieldOf(lining.component) != step_.field || met.count() == 0) continue;
      const int part =
          static_cast<int>(std::ranges::find(components_, lining.component) - components_.begin());
      auto& added = step_.linings.emplace_back(
          typename Step::Lining{&lining, part, step_.parts[part].differences[lining.partial], {}, {}});
      for (std::size_t depth = 0; depth < lining.sigma.size(); ++depth) {
        added.keep.push_back(keepOf(lining, depth));
        added.drive.push_back(driveOf(lining, depth) * added.difference.unit);
      }
    }
  }

  void addGainsAndLosses() {
    std::vector<std::pair<int, typename Step::LossRun>> losses;
    std::vector<std::pair<int, Real>> runs;
    // Most rows repeat the one before.
    std::vector<std::vector<std::pair<int, Real>>> lastRuns(components_.size());
    forEach(step_.box.lineStarts(0), [&](const Index3& first) {
      for (std::size_t part = 0; part < components_.size(); ++part) {
        runs.clear();
        listRuns({components_[part], first}, runs, losses);
        if (runs != lastRuns[part]) {
          addSegments(lastRuns[part] = runs);
          continue;
        }
        for (int s = 0; s < step_.segmentsPerRow; ++s)
          step_.segments.push_back(
              step_.segments[step_.segments.size() - components_.size() * step_.segmentsPerRow]);
      }
    });
    step_.gains = Aligned<Real>(gains_.size());
    std::ranges::copy(gains_, step_.gains.data());
    step_.losses = {sizeOf(step_.waits), std::move(losses)};
  }

  void addLinks() {
    const Coefficients& coefficients = equations_.coefficients;
    std::vector<std::pair<int, typename Step::Link>> links;
    std::vector<std::pair<int, typename Step::LayerLink>> layerLinks;
    for (const Component c : components_) {
      forEach(live_[c].lineStarts(0), [&](Index3 i) {
        const int row = step_.rowOf(i[1], i[2]);
        for (const Link& link : coefficients.links().from(coefficients.rowOf({c, i}), i[0])) {
          if ((i[0] = link.x) >= live_[c].end[0]) break;
          const Partial& partial = grid_.partials(c)[link.partial];
          const Node source{partial.of,
                            shifted(i, partial.axis, grid_.taps(c, partial.axis)[link.tap].offset)};
          const double weight = gainOf(coefficients.at({c, i})) * h_ * link.weight;
          links.push_back({row,
                           {link.x, static_cast<Real>(weight), layout_.offset(grid_, {c, i}),
                            layout_.offset(grid_, source)}});

          for (const auto& lining : step_.linings) {
            const AbsorbingLayer::Lining& of = *lining.nodes;
            if (of.component != c || of.partial != link.partial || !of.box.contains(i)) continue;
            const double drive = driveOf(of, i[of.axis] - of.box.begin[of.axis]);
            layerLinks.push_back(
                {row, {links.back().second, of.offset(i), static_cast<Real>(-2 * drive * h_ * link.weight)}});
            layerLinks.back().second.weight = -drive * weight;
          }
        }
      });
    }
    step_.links = {sizeOf(step_.waits), std::move(links)};
    step_.layerLinks = {sizeOf(step_.waits), std::move(layerLinks)};
  }

  void addTerms(const std::vector<Node>& terms, const std::vector<Node>& damped) {
    std::vector<std::pair<int, typename Step::Term>> slots;
    for (int number = 0; number < sizeOf(terms); ++number) {
      const Node& node = terms[number];
      if (!live_[node.component].contains(node.index)) continue;
      const int row = step_.rowOf(node.index[1], node.index[2]);
      slots.push_back({row,
                       {node.index[0], number, layout_.offset(grid_, node),
                        h_ * gainOf(equations_.coefficients.at(node))}});
      step_.waits[row] = true;
    }
    step_.termSlots = {sizeOf(step_.waits), std::move(slots)};
    for (const Node& node : damped) {
      for (int a = 1; a < grid_.dim(); ++a) {
        for (int by = -stencilReach; by <= stencilReach; ++by) {
          const Index3 reader = shifted({step_.box.begin[0], node.index[1], node.index[2]}, a, by);
          if (step_.box.contains(reader)) step_.waits[step_.rowOf(reader[1], reader[2])] = true;
        }
      }
    }
  }

 private:
  /// Without mirror images, and without the nodes that a wall holds at zero.
  [[nodiscard]] IndexBox liveNodes(Component c, const IndexBox& nodes) const {
    IndexBox box = grid_.insideWalls(c, nodes);
    for (int a = 0; a < grid_.dim(); ++a) {
      if (grid_.fold(c, a, box.begin[a]).sign == 0) ++box.begin[a];
      if (grid_.fold(c, a, box.end[a] - 1).sign == 0) --box.end[a];
    }
    return box;
  }

  void addPart(Component c) {
    auto& part = step_.parts.emplace_back(
        typename Step::Part{grid_.slotOf(c), grid_.slotOf(c) * layout_.size(), {}, {}});
    for (const Partial& partial : grid_.partials(c)) {
      const std::vector<Tap>& taps = grid_.taps(c, partial.axis);
      const std::ptrdiff_t stride = layout_.stride(partial.axis);
      part.differences.push_back(
          {(grid_.slotOf(partial.of) - part.slot) * layout_.size() + taps.front().offset * stride, stride,
           static_cast<Real>(partial.sign * taps[taps.size() / 2].weight * h_)});
    }
    for (int a = 0; a < grid_.dim(); ++a) {
      const int cells = grid_.cells()[a];
      for (const int ghost : {-2, -1, cells, cells + 1}) {
        const FoldedIndex original = grid_.fold(c, a, ghost);
        const bool isRead =
            a != directionOf(c) && (ghost != -2 || step_.field == Electric) && original.index != ghost;
        if (isRead && equations_.subdomain.isClosed(a, ghost < 0 ? 0 : 1))
          part.mirrors[a].push_back({original.index, ghost, static_cast<Real>(original.sign)});
      }
    }
  }

  const LossRule& ruleOf(const MediumRun& run) {
    return rules_
        .try_emplace({run.gain, run.loss}, equations_.problem, grid_, equations_.clock.dt, run.gain, run.loss)
        .first->second;
  }

  double gainOf(const MediumRun& run) {
    return equations_.clock.dt / h_ * run.gain * (run.loss == 0 ? 1 : ruleOf(run).scale);
  }

  // The trapezoidal rule on ∂ψ/∂t = −decay·ψ − σ·difference is stable for any σ, and keeps the layer matched.
  [[nodiscard]] double keepOf(const AbsorbingLayer::Lining& lining, std::size_t depth) const {
    return 1 / (1 + lining.decay[depth] * equations_.clock.dt / 2);
  }
  [[nodiscard]] double driveOf(const AbsorbingLayer::Lining& lining, std::size_t depth) const {
    return keepOf(lining, depth) * lining.sigma[depth] * equations_.clock.dt / 2;
  }

  /// The gains of a row, each with the x at which it ends.
  void listRuns(const Node& first, std::vector<std::pair<int, Real>>& runs,
                std::vector<std::pair<int, typename Step::LossRun>>& losses) {
    const IndexBox& live = live_[first.component];
    Index3 i{live.begin[0], first.index[1], first.index[2]};
    if (live.contains(i)) {
      runs.emplace_back(i[0], 0);
      for (const MediumRun& run :
           equations_.coefficients.runs().from(equations_.coefficients.rowOf(first), i[0])) {
        const int end = std::min(run.x + 1, live.end[0]);
        runs.emplace_back(end, gainOf(run));
        if (run.loss != 0 && run.gain != 0) {
          const auto [now, last, beforeLast] = ruleOf(run).past;
          losses.push_back(
              {step_.rowOf(i[1], i[2]),
               {i[0],
                end - i[0],
                layout_.offset(grid_, {first.component, i}),
                {static_cast<Real>(now), static_cast<Real>(last), static_cast<Real>(beforeLast)}}});
        }
        if ((i[0] = end) == live.end[0]) break;
      }
    }
    runs.emplace_back(step_.box.end[0], 0);
  }

  void addSegments(const std::vector<std::pair<int, Real>>& runs) {
    auto run = runs.begin();
    for (int from = step_.box.begin[0]; from < step_.box.end[0]; from += Step::segmentWidth) {
      const int width = std::min(Step::segmentWidth, step_.box.end[0] - from);
      std::vector<std::pair<int, Real>> pattern;
      for (int done = 0; done < width; done = pattern.back().first) {
        while (run->first <= from + done) ++run;
        pattern.emplace_back(std::min(run->first - from, width), run->second);
      }
      const bool isDead = std::ranges::all_of(pattern, [](const auto& part) { return part.second == 0; });
      const auto [entry, isNew] = patterns_.try_emplace(pattern, isDead ? 0 : sizeOf(gains_));
      for (std::size_t k = 0; isNew && !isDead && k < pattern.size(); ++k)
        gains_.resize(entry->second + pattern[k].first, pattern[k].second);
      step_.segments.push_back(entry->second);
    }
  }

  const Equations& equations_;
  const Grid& grid_;
  BlockLayout layout_;
  double h_;
  Step& step_;
  std::vector<Component> components_;
  std::array<IndexBox, componentCount> live_;
  std::map<std::pair<double, double>, LossRule> rules_;
  std::map<std::vector<std::pair<int, Real>>, int> patterns_;
  std::vector<Real> gains_ = std::vector<Real>(Step::segmentWidth);
};

}  // namespace

template <class Real>
HalfStep<Real>::HalfStep(const Equations& equations, Field of, const IndexBox& nodes,
                         const std::vector<Node>& terms, const std::vector<Node>& damped)
    : field(of), box(nodes) {
  const int origin = equations.subdomain.nodes().begin[0];
  box.begin[0] = origin - roundUp(origin - nodes.begin[0], vectorWidth);
  box.end[0] = origin + roundUp(nodes.end[0] - origin, vectorWidth);
  segmentsPerRow = (box.extent(0) + segmentWidth - 1) / segmentWidth;
  waits.resize(box.lineStarts(0).count());
  HalfStepBuilder<Real> builder(equations, nodes, *this);
  builder.addSheets();
  builder.addGainsAndLosses();
  builder.addLinks();
  builder.addTerms(terms, damped);
}

template struct HalfStep<float>;
template struct HalfStep<double>;

}  // namespace cfmax
