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
  limits.usePlainTiles = equations.canStepTheHalo();
  return limits;
}

}  // namespace

Rk4::Stages::Stages(const Subdomain& subdomain, State empty)
    : halo(subdomain, {Precision::Double, stencilReach, stencilReach}), state(std::move(empty)) {}

Rk4::State Rk4::makeState() const {
  State state;
  while (sizeOf(state) < subdomain_.grid().parts())
    state.push_back({{subdomain_.grid(), subdomain_.nodes()}, AlignedArray(equations_->layer.size())});
  return state;
}

FieldParts Rk4::viewsOf(const State& state) {
  FieldParts views;
  for (const Part& part : state) views.emplace_back(part.fields);
  return views;
}

std::vector<StateArray> Rk4::state() {
  std::vector<Numbers> psi;
  for (Part& part : now_) psi.emplace_back(part.psi.data());
  return commonState(psi);
}

Rk4::Rk4(std::unique_ptr<Equations> equations, Timings& timings)
    : Stepper(std::move(equations), timings),
      halo_(subdomain_),
      now_(makeState()),
      next_(makeState()),
      stages_(subdomain_, equations_->nodes.series.nodes(), stageCount, haloWidth),
      damping_(subdomain_, equations_->nodes.damping.nodes(), 1, haloWidth),
      termSlots_(slotsOf(stages_.targets(), coefficients())),
      damped_(byRow(damping_.targets(), coefficients())),
      sweep_(stepOperator(), stages_.awaitsOthers() || damping_.awaitsOthers(), tilesFor(*equations_)) {
  if (!equations_->canStepTheHalo()) apart_.emplace(subdomain_, makeState());
  for (const Node& node : damping_.targets()) dampedOffsets_.push_back(now_[0].fields.offset(node));
  equations_->nodes = {};
  returnFreedMemory();
  // Touch the pages now, so that set-up and not the first steps pays for them.
  for (State* state : {&now_, &next_}) {
    for (Part& part : *state) std::fill_n(part.fields.data(), part.fields.size(), 0.);
  }
}

StepOperator Rk4::stepOperator() {
  return {subdomain_.grid(), subdomain_.nodes(), coefficients(), equations_->currents,
          equations_->layer, termSlots_,         damped_,        dt()};
}

// Stages that go one by one read no ψ but the rank's own.
void Rk4::exchangeHalo() {
  {
    const Timings::Scope scope(timings_, Activity::Exchange);
    halo_.start(stored());
    if (!apart_) equations_->layer.startExchange(now_[0].psi.data());
  }
  addKnownTerms(step_, stages_, damping_);
  const Timings::Scope scope(timings_, Activity::Exchange);
  if (!apart_) equations_->layer.finishExchange(now_[0].psi.data());
  halo_.finish(stored());
}

SweepJob Rk4::job(int part) {
  return {stepOperator(),     stages_.sums(part),    now_[part].fields,
          next_[part].fields, now_[part].psi.data(), next_[part].psi.data()};
}

void Rk4::sendTerms() {
  addFieldTerms(step_, stages_, damping_);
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
  for (std::size_t k = 0; k < now_.size() * stages_.targets().size(); ++k) {
    double* series = stages_.sums() + stageCount * k;
    seriesToStages(series);
  }
  for (int part = 0; part < sizeOf(now_); ++part) {
    const double* change = damping_.sums(part);
    double* values = now_[part].fields.data();
    for (std::size_t k = 0; k < dampedOffsets_.size(); ++k) {
      __builtin_prefetch(values + dampedOffsets_[std::min(k + 160, dampedOffsets_.size() - 1)]);
      values[dampedOffsets_[k]] += change[k];
    }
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
      std::swap(next_, last.state);
      last.halo.fill(viewsOf(last.state));
    }
    const State& before = number == 0 ? now_ : last.state;
    const double length = dt() / (stageCount - number);
    {
      const Timings::Scope scope(timings_, Activity::Bulk, flopsOfCurl());
      for (int part = 0; part < sizeOf(now_); ++part) {
        SweepJob stage = job(part);
        stage.lone = {number, &before[part].fields, before[part].psi.data()};
        for (const Sweep::Part tiles : {Sweep::Quiet, Sweep::Rest})
          finite = sweep_.run(stage, tiles, [] {}) && finite;
      }
      equations_->poles.takeStage(number, viewsOf(before), viewsOf(next_), length);
    }
    const Timings::Scope scope(timings_, Activity::Interface);
    for (Mixing& mixing : equations_->mixing) {
      if (!mixing.isActive()) continue;
      mixing.remember(viewsOf(now_), viewsOf(before), length);
      mixing.apply(viewsOf(next_), number == stageCount - 1);
    }
  }
  std::swap(now_, next_);

  ++step_;
  if (!finite) findBlowUp();
  exchangeHalo();
}

void Rk4::advance(std::int64_t steps) {
  for (; steps > 0; --steps) apart_ ? takeStages() : takeStep();
}

Traffic Rk4::traffic() const {
  Traffic total = halo_.traffic();
  for (const Traffic& part : {apart_ ? equations_->poles.traffic() : equations_->layer.traffic(),
                              stages_.traffic(), damping_.traffic()})
    total += part;
  for (const auto& source : equations_->sources) total += source->traffic();
  for (int number = 0; number < stageCount && apart_; ++number) {
    if (number > 0) total += apart_->halo.traffic();
    for (const Mixing& mixing : equations_->mixing) total += mixing.traffic();
  }
  return total;
}

}  // namespace cfmax
