#include "stepping/stepper.hpp"

#include <cmath>

#include "stepping/leapfrog.hpp"
#include "stepping/rk4.hpp"
#include "support/error.hpp"

namespace cfmax {

Equations::Equations(const Problem& given, const Subdomain& part, const RegionMap& regions, Forcing forcing,
                     const Clock& time, double lowestFrequency)
    : problem(given),
      subdomain(part),
      clock(time),
      coefficients(part, regions, given.regions, forcing.edits),
      mixing{Mixing(part, coefficients, forcing.edits.couplings, Electric, time),
             Mixing(part, coefficients, forcing.edits.couplings, Magnetic, time)},
      currents(
          part.comm().makeTogether([&] { return VolumeCurrents(given, part, regions, coefficients, time); })),
      layer(given, part, lowestFrequency, time),
      poles(given, part, regions, coefficients, forcing.edits.poles, forcing.nodes.polarised.nodes(), time),
      nodes(std::move(forcing.nodes)),
      sources(std::move(forcing.sources)) {}

std::unique_ptr<Stepper> makeStepper(std::unique_ptr<Equations> equations, Timings& timings) {
  returnFreedMemory();
  if (!equations->clock.isLeapfrog) return std::make_unique<Rk4>(std::move(equations), timings);
  if (equations->problem.scheme.precision == Precision::Single)
    return std::make_unique<Leapfrog<float>>(std::move(equations), timings);
  return std::make_unique<Leapfrog<double>>(std::move(equations), timings);
}

Stepper::Stepper(std::unique_ptr<Equations> equations, Timings& timings)
    : equations_(std::move(equations)),
      subdomain_(equations_->subdomain),
      timings_(timings),
      observed_(subdomain_, equations_->nodes.observed.nodes(), 1, 0) {}

void Stepper::begin(std::int64_t step, const SavedIntegrals& integrals) {
  step_ = step;
  if (!integrals.empty()) {
    for (const auto& source : equations_->sources) source->resumeIntegrals(integrals);
  }
  for (Mixing& mixing : equations_->mixing) mixing.forgetExcess();
  start();
}

double Stepper::energyOfCouplings() {
  const Grid& grid = subdomain_.grid();
  const FieldParts other = behind();
  double sum = 0;
  for (Mixing& mixing : equations_->mixing) {
    const std::vector<double>& all = mixing.excess(stored());
    sum += mixing.remainder();
    for (int part = 0; part < grid.parts() && mixing.isActive(); ++part) {
      const double* excess = &all[part * mixing.partStride()];
      for (const Node& node : mixing.nodes())
        sum += grid.fractionInsideWalls(node) * other[part][node] * *excess++;
    }
  }
  return grid.cellVolume() / 2 * sum;
}

SavedIntegrals Stepper::integrals() const {
  SavedIntegrals all;
  for (const auto& source : equations_->sources) source->saveIntegrals(all);
  return all;
}

void Stepper::addKnownTerms(std::int64_t tick, NodeSum& series, NodeSum& damping) {
  if (equations_->sources.empty()) return;
  const TermBuffers to{series.contributions(), damping.contributions(), nullptr,
                       subdomain_.grid().parts() == 2 ? series.contributions(1) : nullptr};
  const Timings::Scope scope(timings_, Activity::Interface);
  try {
    for (const auto& source : equations_->sources) {
      if (!failure_) source->addKnownTerms(tick, to);
    }
  } catch (...) {
    failure_ = std::current_exception();
  }
}

void Stepper::addFieldTerms(std::int64_t tick, NodeSum& series, NodeSum& damping) {
  const FieldParts parts = stored();
  const Timings::Scope scope(timings_, Activity::Interface);
  equations_->poles.watch(tick, parts);
  for (int part = 0; part < sizeOf(parts); ++part) {
    for (const auto& source : equations_->sources) {
      source->addFieldTerms(tick,
                            {parts, part, equations_->poles.watched(part), equations_->poles.damping(part)},
                            {series.contributions(part), damping.contributions(part), nullptr});
    }
  }
  if (equations_->poles.isActive() && clock().isCurrent(Magnetic, tick)) equations_->poles.damp();
}

std::vector<StateArray> Stepper::commonState(const std::vector<Numbers>& psi) const {
  std::vector<StateArray> arrays;
  for (int part = 0; part < sizeOf(psi); ++part) {
    const std::string_view prefix = StateArray::prefixOf(part);
    for (const Component c : subdomain_.grid().components()) {
      arrays.push_back(StateArray::inPlace(fmt::format("{}fields/{}", prefix, fieldNames[c]),
                                           subdomain_.grid().nodes(c),
                                           [fields = stored()[part], c](const Index3& first) {
                                             return fields.from({c, first});
                                           }));
    }
    for (const AbsorbingLayer::Lining& lining : equations_->layer.linings()) {
      arrays.push_back(StateArray::inPlace(
          fmt::format("{}layer/{}_{}/{}", prefix, axisNames[lining.axis], lining.side == 0 ? "min" : "max",
                      fieldNames[lining.component]),
          equations_->layer.nodesOf(lining),
          [start = psi[part], &lining](const Index3& first) { return start + lining.offset(first); }));
    }
  }
  equations_->poles.appendState(arrays);
  return arrays;
}

double Stepper::flopsOfCurl() const {
  const Grid& grid = subdomain_.grid();
  double derivatives = 0;
  for (const Component c : grid.components()) derivatives += sizeOf(grid.partials(c));
  return grid.parts() * derivatives * 1.5 * grid.order() * static_cast<double>(subdomain_.cells().count());
}

/// A step spreads a bad value over its stencil, so the middle of the first cluster is reported.
void Stepper::findBlowUp() {
  if (blowUp_) return;
  const FieldParts parts = stored();
  std::vector<Node> cluster;
  for (const Component c : subdomain_.grid().components()) {
    forEach(subdomain_.nodes(c), [&](const Index3& i) {
      if (std::isfinite(parts.front()[{c, i}]) && std::isfinite(parts.back()[{c, i}])) return;
      const IndexBox around = IndexBox::only(i).grown(2 * haloWidth, 3);
      if (cluster.empty() || (cluster[0].component == c && around.contains(cluster[0].index)))
        cluster.push_back({c, i});
    });
  }
  if (!cluster.empty()) blowUp_.emplace(step_, cluster[cluster.size() / 2]);
}

void Stepper::observe(const std::function<void(const Fields& fields, const NodeSum& corrections)>& look) {
  Fields& now = fields(0);
  for (const auto& source : equations_->sources)
    source->addObserved(clock().tickOf(step_), {nullptr, nullptr, observed_.contributions()});
  observed_.sum();
  const auto fillWalls = [&](double factor) {
    const double* value = observed_.sums();
    for (const Node& node : observed_.targets()) {
      if (node.component < DivE) now[node] = factor == 0 ? 0 : *value;
      ++value;
    }
  };
  fillWalls(1);
  look(now, observed_);
  fillWalls(0);
}

int Stepper::patches() const {
  int count = 0;
  for (const auto& source : equations_->sources) count += source->patches();
  return count;
}

double Stepper::work() const {
  auto total = static_cast<double>(subdomain_.cells().count());
  for (const AbsorbingLayer::Lining& lining : equations_->layer.linings()) {
    total += AbsorbingLayer::workPerNode(subdomain_.grid()) *
             static_cast<double>(equations_->layer.nodesOf(lining).clippedTo(subdomain_.nodes()).count());
  }
  for (const auto& source : equations_->sources) total += source->work();
  for (const Mixing& mixing : equations_->mixing) total += mixing.work();
  return subdomain_.grid().parts() * (total + equations_->poles.work());
}

}  // namespace cfmax
