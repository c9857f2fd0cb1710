#pragma once

#include <map>

#include "stepping/sweep.hpp"

namespace cfmax {

/// Classical RK4 on one rank, node by node, with no halo, tiles or vectors.
class ReferenceStep {
 public:
  /// By node, and by the number of a lining of the absorbing layer; −1 for the field itself.
  using State = std::map<std::pair<Node, int>, double>;

  explicit ReferenceStep(const SweepJob& job) : job_(job), grid_(job.grid) {}

  [[nodiscard]] State run() const {
    State u;
    for (const Component c : grid_.components()) {
      forEach(grid_.nodes(c), [&](const Index3& i) { u[{{c, i}, -1}] = job_.now[{c, i}]; });
    }
    for (int s = 0; s < sizeOf(job_.layer.linings()); ++s) {
      const AbsorbingLayer::Lining& lining = job_.layer.linings()[s];
      forEach(job_.layer.nodesOf(lining), [&](const Index3& i) {
        u[{{lining.component, i}, s}] = job_.psi[lining.offset(i)];
      });
    }
    const State k1 = rate(u, 0);
    const State k2 = rate(plus(u, job_.dt / 2, k1), 1);
    const State k3 = rate(plus(u, job_.dt / 2, k2), 2);
    const State k4 = rate(plus(u, job_.dt, k3), 3);
    return plus(plus(plus(plus(u, job_.dt / 6, k1), job_.dt / 3, k2), job_.dt / 3, k3), job_.dt / 6, k4);
  }

 private:
  static State plus(State a, double factor, const State& b) {
    for (auto& [key, value] : a) value += factor * b.at(key);
    return a;
  }

  /// From the terms of the Horner form.
  static double classical(const double* s, int stage) {
    return std::array{s[0], 2 * s[1] - s[0], 3 * s[2] - 2 * s[1], 6 * s[3] - 6 * s[2] + s[0]}[stage];
  }

  [[nodiscard]] double curlTerm(const State& u, const Node& node, int number) const {
    const Partial& partial = grid_.partials(node.component)[number];
    std::vector<Tap> taps = grid_.taps(node.component, partial.axis);
    for (const Link& link : job_.coefficients.links()[job_.coefficients.rowOf(node)]) {
      if (link.x == node.index[0] && link.partial == number)
        taps[link.tap].weight += partial.sign * link.weight;
    }
    double sum = 0;
    for (const Tap& tap : taps) {
      const FoldedNode source = grid_.fold({partial.of, shifted(node.index, partial.axis, tap.offset)});
      sum += partial.sign * tap.weight * source.sign * u.at({source.node, -1});
    }
    return sum;
  }

  [[nodiscard]] State rate(const State& u, int stage) const {
    State change;
    for (const auto& [key, value] : u) {
      const Node& node = key.first;
      const MediumRun& medium = job_.coefficients.at(node);
      double& ofField = change[{node, -1}];
      if (key.second >= 0) {
        const AbsorbingLayer::Lining& lining = job_.layer.linings()[key.second];
        const int depth = node.index[lining.axis] - lining.box.begin[lining.axis];
        change[key] = -lining.decay[depth] * value - lining.sigma[depth] * curlTerm(u, node, lining.partial);
        ofField += medium.gain * value;
        continue;
      }
      ofField -= medium.loss * value;
      for (int p = 0; p < sizeOf(grid_.partials(node.component)); ++p)
        ofField += medium.gain * curlTerm(u, node, p);
      for (const TermSlot& slot : job_.termSlots[job_.coefficients.rowOf(node)]) {
        if (slot.x == node.index[0])
          ofField += medium.gain * classical(job_.terms + stageCount * slot.number, stage);
      }
      for (const CurrentArray& current : job_.currents.arraysOf(grid_.slotOf(node.component))) {
        ofField += classical(current.stageFactors.data(), stage) *
                   current.values.data()[job_.now.layout().offset(node.index)];
      }
    }
    return change;
  }

  const SweepJob& job_;
  const Grid& grid_;
};

}  // namespace cfmax
