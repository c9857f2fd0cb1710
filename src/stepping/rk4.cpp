#include "stepping/rk4.hpp"

#include "support/memory.hpp"
#include "support/subnormals.hpp"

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

TileLimits tilesFor(const Equations& equations) {
  TileLimits limits = TileLimits::of(equations.problem.dim());
  limits.usePlainTiles = !equations.hasCouplings();
  return limits;
}

/// A stage reads this far into the halo.
constexpr int stageReach = 2;

}  // namespace

Rk4::Stages::Stages(const Subdomain& subdomain, std::ptrdiff_t layerSize)
    : halo(subdomain, {Precision::Double, stageReach, stageReach}),
      fields(subdomain.grid(), subdomain.nodes()),
      psi(layerSize) {}

Rk4::Rk4(std::unique_ptr<Equations> equations, Timings& timings)
    : Stepper(std::move(equations), timings),
      halo_(subdomain_),
      now_(subdomain_.grid(), subdomain_.nodes()),
      next_(subdomain_.grid(), subdomain_.nodes()),
      psi_(equations_->layer.size()),
      nextPsi_(equations_->layer.size()),
      stages_(subdomain_, equations_->nodes.series.nodes(), stageCount, haloWidth),
      damping_(subdomain_, equations_->nodes.damping.nodes(), 1, haloWidth),
      termSlots_(slotsOf(stages_.targets(), coefficients())),
      damped_(byRow(damping_.targets(), coefficients())),
      sweep_(stepOperator(), stages_.awaitsOthers() || damping_.awaitsOthers(), tilesFor(*equations_)) {
  if (equations_->hasCouplings()) apart_.emplace(subdomain_, equations_->layer.size());
  for (const Node& node : damping_.targets()) dampedOffsets_.push_back(now_.offset(node));
  equations_->nodes = {};
  returnFreedMemory();
  // Touch the pages now, so that set-up and not the first steps pays for them.
  for (Fields* fields : {&now_, &next_}) std::fill_n(fields->data(), fields->size(), 0.);
}

StepOperator Rk4::stepOperator() {
  return {subdomain_.grid(), subdomain_.nodes(), coefficients(), equations_->currents,
          equations_->layer, termSlots_,         damped_,        dt()};
}

TermBuffers Rk4::buffers() { return {stages_.contributions(), damping_.contributions(), nullptr}; }

void Rk4::exchangeHalo() {
  {
    const Timings::Scope scope(timings_, Activity::Exchange);
    halo_.start(now_);
    equations_->layer.startExchange(psi_.data());
  }
  addKnownTerms(step_, buffers());
  const Timings::Scope scope(timings_, Activity::Exchange);
  equations_->layer.finishExchange(psi_.data());
  halo_.finish(now_);
}

SweepJob Rk4::job() { return {stepOperator(), stages_.sums(), now_, next_, psi_.data(), nextPsi_.data()}; }

void Rk4::sendTerms() {
  addFieldTerms(step_, buffers());
  const Timings::Scope scope(timings_, Activity::Exchange);
  stages_.start();
  damping_.start();
}

void Rk4::receiveTerms() {
  {
    const Timings::Scope scope(timings_, Activity::Exchange);
    stages_.receive();
    damping_.receive();
  }
  const Timings::Scope scope(timings_, Activity::Bulk);
  for (std::size_t k = 0; k < stages_.targets().size(); ++k) {
    double* series = stages_.sums() + stageCount * k;
    seriesToStages(series);
  }
  const double* change = damping_.sums();
  for (std::size_t k = 0; k < dampedOffsets_.size(); ++k) {
    __builtin_prefetch(now_.data() + dampedOffsets_[std::min(k + 160, dampedOffsets_.size() - 1)]);
    now_.data()[dampedOffsets_[k]] += change[k];
  }
}

void Rk4::finishTerms() {
  const Timings::Scope scope(timings_, Activity::Exchange);
  stages_.finish();
  damping_.finish();
}

SweepJob Rk4::prepareSweep() {
  sendTerms();
  equations_->currents.prepareStages(time());
  receiveTerms();
  finishTerms();
  return job();
}

// A rank with few patches sweeps its quiet tiles while its neighbours still fit theirs. They in turn do not
// wait for it to take their terms.
void Rk4::takeStep() {
  const std::function<void()> moveTerms = [this] {
    stages_.poll();
    damping_.poll();
  };
  sendTerms();
  bool finite = true;
  {
    const Timings::Scope scope(timings_, Activity::Bulk);
    equations_->currents.prepareStages(time());
    finite = sweep_.run(job(), Sweep::Quiet, moveTerms);
  }
  receiveTerms();
  {
    const double flops = stageCount * flopsOfCurl();
    const Timings::Scope scope(timings_, Activity::Bulk, flops);
    finite = sweep_.run(job(), Sweep::Rest, moveTerms) && finite;
    std::swap(now_, next_);
    std::swap(psi_, nextPsi_);
    ++step_;
    if (!finite) findBlowUp();
  }
  finishTerms();
  exchangeHalo();
}

void Rk4::takeStages() {
  const SubnormalsAsZero guard;
  static_cast<void>(prepareSweep());
  Stages& last = apart_.value();
  bool finite = true;
  for (int number = 0; number < stageCount; ++number) {
    if (number > 0) {
      const Timings::Scope scope(timings_, Activity::Exchange);
      std::swap(next_, last.fields);
      std::swap(nextPsi_, last.psi);
      last.halo.fill(last.fields);
    }
    SweepJob stage = job();
    stage.lone = {number, number == 0 ? &now_ : &last.fields, number == 0 ? psi_.data() : last.psi.data()};
    {
      const Timings::Scope scope(timings_, Activity::Bulk, flopsOfCurl());
      for (const Sweep::Part part : {Sweep::Quiet, Sweep::Rest})
        finite = sweep_.run(stage, part, [] {}) && finite;
    }
    const Timings::Scope scope(timings_, Activity::Interface);
    for (Mixing& mixing : equations_->mixing) {
      if (!mixing.isActive()) continue;
      mixing.remember(now_, *stage.lone->fields, dt() / (stageCount - number));
      mixing.apply(next_, number == stageCount - 1);
    }
  }
  std::swap(now_, next_);
  std::swap(psi_, nextPsi_);
  ++step_;
  if (!finite) findBlowUp();
  exchangeHalo();
}

void Rk4::advance(std::int64_t steps) {
  for (; steps > 0; --steps) apart_ ? takeStages() : takeStep();
}

Traffic Rk4::traffic() const {
  Traffic total = halo_.traffic();
  for (const Traffic& part : {equations_->layer.traffic(), stages_.traffic(), damping_.traffic()})
    total += part;
  for (const auto& source : equations_->sources) total += source->traffic();
  for (int number = 0; number < stageCount && apart_; ++number) {
    if (number > 0) total += apart_->halo.traffic();
    for (const Mixing& mixing : equations_->mixing) total += mixing.traffic();
  }
  return total;
}

}  // namespace cfmax
