#include "stepping/leapfrog.hpp"

#include <cmath>

#include "support/assert.hpp"
#include "support/error.hpp"
#include "support/subnormals.hpp"

namespace cfmax {
namespace {

template <class Real>
constexpr Precision precisionOf = std::is_same_v<Real, float> ? Precision::Single : Precision::Double;

/// How far the fits read beyond a rank's nodes: at its open sides, and at its closed ones.
std::array<int, 2> reachOfFits(const Equations& equations) {
  const IndexBox& owned = equations.subdomain.nodes();
  std::array<int, 2> reach{};
  for (const auto& source : equations.sources) {
    const std::optional<TermSource::Reads> reads = source->reads();
    for (int a = 0; reads && reads->nodes.count() > 0 && a < equations.problem.dim(); ++a) {
      // The last index along an axis with walls is a ghost for half of the components.
      const std::array beyond{owned.begin[a] - reads->nodes.begin[a],
                              reads->nodes.end[a] - equations.subdomain.cells().end[a]};
      for (int side = 0; side < 2; ++side) {
        int& widest = reach[equations.subdomain.isClosed(a, side) ? 1 : 0];
        widest = std::clamp(beyond[side], widest, haloWidth);
      }
    }
  }
  return reach;
}

}  // namespace

template <class Real>
Leapfrog<Real>::Leapfrog(std::unique_ptr<Equations> equations, Timings& timings,
                         std::optional<LeapfrogRoute> route)
    : Stepper(std::move(equations), timings),
      route_(route ? *route : LeapfrogRoute::choose(*equations_, sizeof(Real))),

      wholeHalo_(subdomain_, {precisionOf<Real>}),
      levels_(std::max(subdomain_.grid().parts(), 2 * route_.steps)),
      termsByLevel_(levels_.size()) {
  const std::vector<Region>& regions = equations_->problem.regions;
  const bool isLossy =
      std::ranges::any_of(regions, [](const Region& region) { return region.medium.sigma != 0; });
  CFMAX_ASSERT(route_.steps == 0 || equations_->canStepTheHalo());
  while (sizeOf(parts_) < subdomain_.grid().parts()) {
    parts_.push_back({{subdomain_.grid(), subdomain_.nodes()}, Aligned<Real>(equations_->layer.size())});
    for (int k = 0; k < 2 && isLossy; ++k)
      parts_.back().past.emplace_back(subdomain_.grid(), subdomain_.nodes());
  }
  for (const Field field : bothFields) {
    Side& side = sides_[field];
    side.terms =
        NodeSum(subdomain_, equations_->nodes.series.nodes(), 1, route_.steps > 0 ? haloWidth : 0, field);
    side.damping = NodeSum(subdomain_, equations_->nodes.damping.nodes(), 1, stencilReach, field);
    for (const Node& node : side.damping.targets())
      side.dampedOffsets.push_back(parts_[0].fields.offset(node));
    overlaps_ = overlaps_ || side.terms.awaitsOthers() || side.damping.awaitsOthers();
  }
  equations_->nodes = {};
  for (const Field field : bothFields) {
    sides_[field].step.emplace(*equations_, field,
                               nodesOfLevel(subdomain_, std::max(0, 2 * route_.steps - 1 - field)),
                               sides_[field].terms.targets(), sides_[dual(field)].damping.targets());
  }
  planExchanges();
  returnFreedMemory();
  // Touch the pages now, so that set-up and not the first steps pays for them.
  for (Part& part : parts_) std::fill_n(part.fields.data(), part.fields.size(), 0);
}

template <class Real>
FieldParts Leapfrog<Real>::stored() const {
  FieldParts views;
  for (const Part& part : parts_) views.emplace_back(part.fields);
  return views;
}

template <class Real>
FieldParts Leapfrog<Real>::behind() const {
  FieldParts views;
  for (const Part& part : parts_) views.emplace_back(part.behind.value());
  return views;
}

template <class Real>
void Leapfrog<Real>::planExchanges() {
  const Communicator& comm = subdomain_.comm();
  const bool isOpen = comm.any(hasOpenSide(subdomain_));
  CFMAX_ASSERT(!isOpen || 3 * route_.steps <= haloWidth);
  if (route_.steps > 0) {
    if (isOpen)
      passHalo_ =
          std::make_unique<Halo>(subdomain_, HaloShape{precisionOf<Real>, 3 * route_.steps, stencilReach});
    if (isOpen && !parts_[0].past.empty())
      pastHalo_ =
          std::make_unique<Halo>(subdomain_, HaloShape{precisionOf<Real>, 3 * route_.steps, 0, Electric});
    return;
  }
  const auto [atOpenSides, atWalls] = reachOfFits(*equations_);
  const int width = std::max(stencilReach, static_cast<int>(comm.max(atOpenSides)));
  readsBoth_ = comm.any(std::ranges::any_of(equations_->sources, [](const auto& source) {
    return source->reads() && source->reads()->bothFields;
  }));
  for (const Field field : bothFields) {
    // The poles change E after the sweep has mirrored it.
    const int widthAtWalls =
        std::max(atWalls, equations_->poles.isActive() && field == Electric ? stencilReach : 0);
    if (!isOpen && widthAtWalls == 0) continue;
    sides_[field].halo = std::make_unique<Halo>(
        subdomain_,
        HaloShape{precisionOf<Real>, width, widthAtWalls, readsBoth_ ? std::nullopt : std::optional(field)});
  }
}

template <class Real>
std::vector<StateArray> Leapfrog<Real>::state() {
  std::vector<Numbers> psi;
  for (Part& part : parts_) psi.emplace_back(part.psi.data());
  std::vector<StateArray> arrays = commonState(psi);
  for (int part = 0; part < sizeOf(parts_); ++part) {
    for (std::size_t k = 0; k < parts_[part].past.size(); ++k) {
      for (const Component c : subdomain_.grid().components()) {
        if (fieldOf(c) != Electric) continue;
        arrays.push_back(StateArray::inPlace(
            fmt::format("{}past_{}/{}", StateArray::prefixOf(part), k + 1, fieldNames[c]),
            subdomain_.grid().nodes(c), [past = FieldView(parts_[part].past[k]), c](const Index3& first) {
              return past.from({c, first});
            }));
      }
    }
  }
  return arrays;
}

// At step 0, H goes its first half step. Later ones find it there, and only make the terms that took it
// there.
template <class Real>
void Leapfrog<Real>::start() {
  const SubnormalsAsZero guard;
  wholeHalo_.fill(stored());
  const HalfStep<Real>& electric = sides_[Electric].step.value();
  for (Part& part : parts_) {
    for (FieldsOf<Real>& past : part.past) {
      if (step_ > 0) break;
      for (const auto& run : electric.losses.rows(0, sizeOf(electric.waits)))
        std::copy_n(part.fields.data() + run.at, run.count, past.data() + run.at);
    }
    part.synchronised.reset();
  }
  takeHalfStep(clock().tickOf(step_), step_ == 0 ? 0.5 : 0);
  prepared_ = {};
}

template <class Real>
void Leapfrog<Real>::setLevel(Level<Real>& level, std::int64_t tick, int later, int part) {
  const Field advanced = clock().isCurrent(Electric, tick) ? Magnetic : Electric;
  level.step = &sides_[advanced].step.value();
  level.rows = nodesOfLevel(subdomain_, later);
  level.terms = sides_[advanced].terms.sums(part);
  level.currentFactors.clear();
  equations_->currents.prepareValues(advanced, clock().timeOf(tick));
  for (const auto& component : level.step->parts) {
    for (const CurrentArray& array : equations_->currents.arraysOf(component.slot))
      level.currentFactors.push_back(subdomain_.grid().smallestSpacing() * array.stageFactors[0]);
  }
  lastLevel_ = &level - part;
}

template <class Real>
Pass<Real> Leapfrog<Real>::passOver(std::span<const Level<Real>> levels, Part& part, FieldsOf<Real>& fields) {
  return {
      levels,
      *equations_,
      fields,
      part.psi.data(),
      {part.past.empty() ? nullptr : part.past[0].data(), part.past.empty() ? nullptr : part.past[1].data()},
      route_.stripHeight};
}

template <class Real>
void Leapfrog<Real>::sweep(const Pass<Real>& pass) {
  const Timings::Scope scope(
      timings_, Activity::Bulk,
      pass.rows == Pass<Real>::Quiet ? 0 : flopsOfCurl() * sizeOf(pass.levels) / 2 / sizeOf(parts_));
  finite_ = sweepLeapfrog(pass) && finite_;
}

template <class Real>
void Leapfrog<Real>::advance(std::int64_t steps) {
  const SubnormalsAsZero guard;
  for (Part& part : parts_) {
    if (!prepared_.behind || part.synchronised) part.behind.reset();
    part.synchronised.reset();
  }
  prepared_ = {};
  for (const std::int64_t last = step_ + steps; step_ < last;) {
    if (route_.steps > 0) {
      const std::int64_t passes = (last - step_ + route_.steps - 1) / route_.steps;
      takePass(static_cast<int>((last - step_ + passes - 1) / passes));
    } else {
      for (const int half : {1, 2}) takeHalfStep(2 * step_ + half, 1);
      ++step_;
    }
    if (!finite_) findBlowUp();
  }
}

template <class Real>
void Leapfrog<Real>::takePass(int steps) {
  const std::span levels(levels_.data(), 2 * steps);
  Part& part = parts_[0];
  if (passHalo_) {
    const Timings::Scope scope(timings_, Activity::Exchange);
    passHalo_->start(stored());
    equations_->layer.startExchange(part.psi.data());
  }
  for (int number = 0; number < sizeOf(levels); ++number) {
    const std::int64_t tick = 2 * step_ + 1 + number;
    const Field advanced = bothFields[number % 2];
    setLevel(levels[number], tick, sizeOf(levels) - 1 - number);
    addKnownTerms(tick, sides_[advanced].terms, sides_[dual(advanced)].damping);
    const Timings::Scope scope(timings_, Activity::Exchange);
    NodeSum& terms = sides_[advanced].terms;
    terms.sum();
    if (number + 2 >= sizeOf(levels)) continue;
    termsByLevel_[number].assign(terms.sums(), terms.sums() + terms.targets().size());
    levels[number].terms = termsByLevel_[number].data();
  }
  if (passHalo_) {
    const Timings::Scope scope(timings_, Activity::Exchange);
    equations_->layer.finishExchange(part.psi.data());
    passHalo_->finish(stored());
    for (FieldsOf<Real>& past : part.past) pastHalo_->fill({past});
  }
  sweep(passOver(levels, part, part.fields));
  step_ += steps;
}

template <class Real>
void Leapfrog<Real>::sweepParts(Real fraction, typename Pass<Real>::Rows rows,
                                const std::function<void()>& meanwhile) {
  for (std::size_t number = 0; number < parts_.size(); ++number) {
    Pass<Real> pass = passOver({&levels_[number], 1}, parts_[number], parts_[number].fields);
    pass.fraction = fraction;
    pass.rows = rows;
    pass.meanwhile = &meanwhile;
    sweep(pass);
  }
}

// A rank with few patches sweeps its quiet rows while its neighbours still fit theirs.
template <class Real>
void Leapfrog<Real>::takeHalfStep(std::int64_t tick, Real fraction) {
  const Field advanced = clock().isCurrent(Electric, tick) ? Magnetic : Electric;
  NodeSum& terms = sides_[advanced].terms;
  Side& current = sides_[dual(advanced)];
  const auto exchange = [&](auto work) {
    const Timings::Scope scope(timings_, Activity::Exchange);
    work();
  };
  const FieldParts fields = stored();
  if (current.halo) exchange([&] { current.halo->start(fields); });
  addKnownTerms(tick, terms, current.damping);
  for (int part = 0; part < sizeOf(parts_); ++part) setLevel(levels_[part], tick, 0, part);
  if (current.halo) exchange([&] { current.halo->finish(fields); });
  addFieldTerms(tick, terms, current.damping);
  exchange([&] {
    terms.start();
    current.damping.start();
  });

  const std::function<void()> moveTerms = [&] {
    terms.poll();
    current.damping.poll();
  };
  Mixing& mixing = equations_->mixing[advanced];
  if (mixing.isActive()) {
    const Timings::Scope scope(timings_, Activity::Interface);
    mixing.remember(fields, fields, fraction * dt());
  }
  if (overlaps_) sweepParts(fraction, Pass<Real>::Quiet, moveTerms);
  exchange([&] {
    terms.receive();
    current.damping.receive();
    for (int part = 0; part < sizeOf(parts_) && fraction == 1; ++part) {
      const double* change = current.damping.sums(part);
      for (const std::ptrdiff_t offset : current.dampedOffsets)
        parts_[part].fields.data()[offset] += static_cast<Real>(*change++);
    }
  });
  sweepParts(fraction, overlaps_ ? Pass<Real>::Waiting : Pass<Real>::All, moveTerms);
  if (Poles& poles = equations_->poles; poles.isActive()) {
    const Timings::Scope scope(timings_, Activity::Bulk);
    advanced == Electric ? poles.advancePolarisations(fields)
                         : poles.advanceCurrents(fields, fraction * dt());
  }
  exchange([&] {
    terms.finish();
    current.damping.finish();
  });
  if (!mixing.isActive()) return;
  const Timings::Scope scope(timings_, Activity::Interface);
  mixing.apply(fields, true);
}

// H has no loss, so its last half step can be taken back.
template <class Real>
void Leapfrog<Real>::computeBehind() {
  Mixing& mixing = equations_->mixing[Magnetic];
  if (mixing.isActive()) mixing.remember(stored(), stored(), -dt());
  for (const Level<Real>* level = lastLevel_; Part & part : parts_) {
    if (!part.behind) part.behind.emplace(subdomain_.grid(), subdomain_.nodes());
    std::copy_n(part.fields.data(), part.fields.size(), part.behind->data());
    Pass<Real> pass = passOver({level++, 1}, part, *part.behind);
    pass.fraction = -1;
    sweepLeapfrog(pass);
  }
  if (mixing.isActive()) mixing.apply(behind(), false);
  wholeHalo_.fill(behind());
}

template <class Real>
void Leapfrog<Real>::prepare(const Needs& needs) {
  const SubnormalsAsZero guard;
  if (needs.halo && !prepared_.halo) wholeHalo_.fill(stored());
  if (needs.behind && !prepared_.behind) computeBehind();
  prepared_ |= needs;
}

template <class Real>
Fields& Leapfrog<Real>::fields(int number) {
  if (parts_[number].synchronised) return *parts_[number].synchronised;
  const bool keepsBehind = prepared_.behind;
  prepare({true, true});
  for (Part& part : parts_) {
    Fields& mean = part.synchronised.emplace(subdomain_.grid(), subdomain_.nodes());
    std::transform(part.fields.data(), part.fields.data() + part.fields.size(), part.behind->data(),
                   mean.data(), [](double ahead, double before) { return ahead / 2 + before / 2; });
    if (!keepsBehind) part.behind.reset();
  }
  prepared_.behind = keepsBehind;
  return *parts_[number].synchronised;
}

// A sweep sees the terms of one half step only in the next.
template <class Real>
void Leapfrog<Real>::inspect() {
  for (const Component c : subdomain_.grid().components()) {
    for (const Part& part : parts_) {
      if (!std::isfinite(largestIn(part.fields, c, subdomain_.nodes(c)))) findBlowUp();
    }
  }
}

template <class Real>
Traffic Leapfrog<Real>::traffic() const {
  Traffic total;
  if (passHalo_) total += passHalo_->traffic();
  if (passHalo_) total += equations_->layer.traffic();
  for (std::size_t k = 0; k < parts_[0].past.size() && pastHalo_; ++k) total += pastHalo_->traffic();
  total = {total.messages / stepsPerPass(), total.bytes / stepsPerPass()};
  for (const Side& side : sides_) {
    for (const Traffic& part : {side.halo ? side.halo->traffic() : Traffic(), equations_->poles.traffic(),
                                side.terms.traffic(), side.damping.traffic()})
      total += part;
    for (const auto& source : equations_->sources) total += source->traffic();
  }
  for (const Mixing& mixing : equations_->mixing) total += mixing.traffic();
  return total;
}

template class Leapfrog<float>;
template class Leapfrog<double>;

}  // namespace cfmax
