#include "stepping/stepper.hpp"
#include "support/memory.hpp"

namespace cfmax {
namespace {

RowTable<TermSlot> slotsOf(const std::vector<Node>& nodes, const Coefficients& coefficients) {
  std::vector<std::pair<int, TermSlot>> slots;
  slots.reserve(nodes.size());
  for (const Node& node : nodes)
    slots.push_back({coefficients.rowOf(node), {node.index[0], sizeOf(slots), coefficients.at(node).gain}});
  return {coefficients.rows().count(), std::move(slots)};
}

RowTable<DampedNode> byRow(const std::vector<Node>& nodes, const Coefficients& coefficients) {
  std::vector<std::pair<int, DampedNode>> numbered;
  numbered.reserve(nodes.size());
  for (const Node& node : nodes) numbered.push_back({coefficients.rowOf(node), {node.index[0]}});
  return {coefficients.rows().count(), std::move(numbered)};
}

double flopsPerCell(const Grid& grid) {
  double derivatives = 0;
  for (const Component c : grid.components()) derivatives += sizeOf(grid.partials(c));
  return stageCount * derivatives * 1.5 * grid.order();
}

}  // namespace

Stepper::Stepper(const Problem& problem, const Subdomain& subdomain, const RegionMap& regions,
                 Forcing forcing, double dt, double lowestFrequency, Timings& timings)
    : subdomain_(subdomain),
      timings_(timings),
      dt_(dt),
      sources_(std::move(forcing.sources)),
      halo_(subdomain),
      now_(subdomain.grid(), subdomain.nodes()),
      next_(subdomain.grid(), subdomain.nodes()),
      coefficients_(subdomain, regions, problem.regions, forcing.edits),
      currents_(subdomain.comm().makeTogether(
          [&] { return VolumeCurrents(problem, subdomain, regions, coefficients_); })),
      layer_(problem, subdomain, lowestFrequency),
      stages_(subdomain, forcing.nodes.stages.nodes(), stageCount, haloWidth),
      damping_(subdomain, forcing.nodes.damping.nodes(), 1, haloWidth),
      observed_(subdomain, forcing.nodes.observed.nodes(), 1, 0),
      termSlots_(slotsOf(stages_.targets(), coefficients_)),
      damped_(byRow(damping_.targets(), coefficients_)),
      sweep_(stepOperator(), stages_.awaitsOthers() || damping_.awaitsOthers()) {
  for (const Node& node : damping_.targets()) dampedOffsets_.push_back(now_.offset(node));
  forcing = {};
  returnFreedMemory();
  // Touch the pages now, so that set-up and not the first steps pays for them.
  for (Fields* fields : {&now_, &next_}) {
    std::fill_n(fields->data(), fields->layout().size() * sizeOf(subdomain.grid().components()), 0.);
  }
}

StepOperator Stepper::stepOperator() {
  return {subdomain_.grid(), subdomain_.nodes(), coefficients_, currents_, layer_, termSlots_, damped_, dt_};
}

TermBuffers Stepper::buffers() {
  return {stages_.contributions(), damping_.contributions(), observed_.contributions()};
}

void Stepper::begin(std::int64_t step) {
  step_ = step;
  exchangeHalo();
}

void Stepper::exchangeHalo() {
  {
    const Timings::Scope scope(timings_, Activity::Exchange);
    halo_.start(now_);
    layer_.startExchange();
  }
  if (!sources_.empty()) {
    const Timings::Scope scope(timings_, Activity::Interface);
    try {
      for (const auto& source : sources_) {
        if (!failure_) source->addKnownTerms(step_, buffers());
      }
    } catch (...) {
      failure_ = std::current_exception();
    }
  }
  const Timings::Scope scope(timings_, Activity::Exchange);
  layer_.finishExchange();
  halo_.finish(now_);
}

SweepJob Stepper::job() { return {stepOperator(), stages_.sums(), now_, next_}; }

void Stepper::sendTerms() {
  if (!sources_.empty()) {
    const Timings::Scope scope(timings_, Activity::Interface);
    for (const auto& source : sources_) source->addFieldTerms(step_, now_, buffers());
  }
  const Timings::Scope scope(timings_, Activity::Exchange);
  stages_.start();
  damping_.start();
}

void Stepper::receiveTerms() {
  {
    const Timings::Scope scope(timings_, Activity::Exchange);
    stages_.receive();
    damping_.receive();
  }
  const Timings::Scope scope(timings_, Activity::Bulk);
  const double* change = damping_.sums();
  for (std::size_t k = 0; k < dampedOffsets_.size(); ++k) {
    __builtin_prefetch(now_.data() + dampedOffsets_[std::min(k + 160, dampedOffsets_.size() - 1)]);
    now_.data()[dampedOffsets_[k]] += change[k];
  }
}

void Stepper::finishTerms() {
  const Timings::Scope scope(timings_, Activity::Exchange);
  stages_.finish();
  damping_.finish();
}

SweepJob Stepper::prepareSweep() {
  sendTerms();
  currents_.prepare(time(), dt_);
  receiveTerms();
  finishTerms();
  return job();
}

// A rank with few patches sweeps its quiet tiles while its neighbours still fit theirs. They in turn do not
// wait for it to take their terms.
void Stepper::advance() {
  const std::function<void()> moveTerms = [this] {
    stages_.poll();
    damping_.poll();
  };
  sendTerms();
  bool finite = true;
  {
    const Timings::Scope scope(timings_, Activity::Bulk);
    currents_.prepare(time(), dt_);
    finite = sweep_.run(job(), Sweep::Quiet, moveTerms);
  }
  receiveTerms();
  {
    const double flops = flopsPerCell(subdomain_.grid()) * static_cast<double>(subdomain_.cells().count());
    const Timings::Scope scope(timings_, Activity::Bulk, flops);
    finite = sweep_.run(job(), Sweep::Rest, moveTerms) && finite;
    std::swap(now_, next_);
    layer_.finishStep();
    ++step_;
    if (!finite && !blowUp_) findBlowUp();
  }
  finishTerms();
  exchangeHalo();
}

/// A step spreads a bad value over its stencil, so the middle of the first cluster is reported.
void Stepper::findBlowUp() {
  std::vector<Node> cluster;
  for (const Component c : subdomain_.grid().components()) {
    forEach(subdomain_.nodes(c), [&](const Index3& i) {
      if (std::isfinite(now_[{c, i}])) return;
      const IndexBox around = IndexBox::only(i).grown(2 * haloWidth, 3);
      if (cluster.empty() || (cluster[0].component == c && around.contains(cluster[0].index)))
        cluster.push_back({c, i});
    });
  }
  if (!cluster.empty()) blowUp_.emplace(step_, cluster[cluster.size() / 2]);
}

void Stepper::observe(const std::function<void(const NodeSum& corrections)>& look) {
  for (const auto& source : sources_) source->addObserved(step_, buffers());
  observed_.sum();
  const auto fillWalls = [&](double factor) {
    const double* value = observed_.sums();
    for (const Node& node : observed_.targets()) {
      if (node.component < DivE) now_[node] = factor == 0 ? 0 : *value;
      ++value;
    }
  };
  fillWalls(1);
  look(observed_);
  fillWalls(0);
}

int Stepper::patches() const {
  int count = 0;
  for (const auto& source : sources_) count += source->patches();
  return count;
}

double Stepper::work() const {
  auto total = static_cast<double>(subdomain_.cells().count());
  for (const AbsorbingLayer::Sheet& sheet : layer_.sheets()) {
    total += AbsorbingLayer::workPerNode(subdomain_.grid()) *
             static_cast<double>(layer_.nodesOf(sheet).clippedTo(subdomain_.nodes()).count());
  }
  for (const auto& source : sources_) total += source->work();
  return total;
}

Traffic Stepper::traffic() const {
  Traffic total = halo_.traffic();
  for (const Traffic& part : {layer_.traffic(), stages_.traffic(), damping_.traffic()}) total += part;
  for (const auto& source : sources_) total += source->traffic();
  return total;
}

}  // namespace cfmax
