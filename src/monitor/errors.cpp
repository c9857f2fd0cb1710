#include "monitor/errors.hpp"

#include "grid/row_formulas.hpp"
#include "problem/field_algebra.hpp"

namespace cfmax {
namespace {

struct Norms {
  double max = 0;
  double sum = 0;

  void add(double error, const Grid& grid) {
    max = std::max(max, error);
    sum += error * grid.cellVolume();
  }
};

/// `computed` fills in the values of a run of nodes.
void compare(const MonitorContext& context, Component c, const std::function<Expr(const Region&)>& exactOf,
             const std::function<void(const Node&, std::span<double>)>& computed, Norms& norms) {
  const IndexBox box = context.subdomain.nodes(c);
  const RowFormulas formulas(context.grid(), c, box);
  std::vector<Program> programs;
  for (const Region& region : context.problem.regions) programs.emplace_back(exactOf(region));
  std::vector<double> exact(box.extent(0));
  std::vector<double> values(box.extent(0));
  context.interpolator.zonings()[0].map.forEachRun(c, box, [&](const Node& first, int count, int number) {
    const Region& region = context.problem.regions[number];
    if (region.medium.conductor) return;
    formulas.evaluate(programs[number], first.index, count, context.stepper.time(), exact.data());
    if (c < DivE) formulas.requireFinite(exact.data(), first.index, count, region.exact.origins[c]);
    computed(first, std::span(values).first(count));
    for (int i = 0; i < count; ++i) {
      // The divergence of a formula can be singular at a point where the field is not.
      if (std::isfinite(exact[i])) norms.add(std::abs(values[i] - exact[i]), context.grid());
    }
  });
}

void divergenceOnRun(const Grid& grid, const Fields& fields, const NodeSum& corrections, const Node& first,
                     std::span<double> values) {
  std::fill(values.begin(), values.end(), 0);
  for (const Partial& partial : grid.partials(first.component)) {
    for (const Tap& tap : grid.taps(first.component, partial.axis)) {
      const double* row = &fields[{partial.of, shifted(first.index, partial.axis, tap.offset)}];
      for (std::size_t i = 0; i < values.size(); ++i) values[i] += tap.weight * row[i];
    }
  }
  const std::vector<Node>& nodes = corrections.targets();
  const Node end{first.component, shifted(first.index, 0, sizeOf(values))};
  for (auto node = std::lower_bound(nodes.begin(), nodes.end(), first); node != nodes.end() && *node < end;
       ++node) {
    values[node->index[0] - first.index[0]] += corrections.sums()[node - nodes.begin()];
  }
}

}  // namespace

Errors measureErrors(const MonitorContext& context) {
  const Grid& grid = context.grid();
  const Fields& fields = context.stepper.fields();
  Norms ofFields;
  Norms ofDivergence;
  context.stepper.observe([&](const NodeSum& corrections) {
    context.comm().together([&] {
      for (const Component c : grid.components()) {
        compare(
            context, c, [&](const Region& region) { return region.exact[c]; },
            [&](const Node& first, std::span<double> values) {
              std::copy_n(&fields[first], values.size(), values.begin());
            },
            ofFields);
      }
      for (const Field field : bothFields) {
        if (grid.partials(divergenceOf(field)).empty()) continue;
        compare(
            context, divergenceOf(field),
            [&](const Region& region) { return divergence(region.exact, field); },
            [&](const Node& first, std::span<double> values) {
              divergenceOnRun(grid, fields, corrections, first, values);
            },
            ofDivergence);
      }
    });
  });
  const Communicator& comm = context.comm();
  return {comm.max(ofFields.max), comm.sum(ofFields.sum), comm.max(ofDivergence.max),
          comm.sum(ofDivergence.sum)};
}

Errors measureDifference(const MonitorContext& coarse, const MonitorContext& fine) {
  const Grid& grid = coarse.grid();
  const IndexBox cells = fine.subdomain.cells();
  const Box mine{fine.grid().position({DivH, cells.begin}), fine.grid().position({DivH, cells.end})};
  std::vector<Node> nodes;
  std::vector<double> values;
  for (const Component c : grid.components()) {
    forEach(grid.nodesIn(c, mine).clippedTo(grid.nodes(c)), [&](const Index3& i) {
      const Vec3 point = grid.position({c, i});
      if (!fine.interpolator.owns(point) ||
          fine.problem.regions[fine.problem.scene.regionAt(point)].medium.conductor)
        return;
      nodes.push_back({c, i});
      values.push_back(fine.interpolator.at(c, point, true)(fine.stepper.fields()));
    });
  }
  NodeSum reference(coarse.subdomain, nodes, 1, 0);
  std::copy(values.begin(), values.end(), reference.contributions());
  reference.sum();
  Norms norms;
  coarse.stepper.observe([&](const NodeSum&) {
    const double* value = reference.sums();
    for (const Node& node : reference.targets())
      norms.add(std::abs(coarse.stepper.fields()[node] - *value++), grid);
  });
  return {coarse.comm().max(norms.max), coarse.comm().sum(norms.sum), NAN, NAN};
}

}  // namespace cfmax
