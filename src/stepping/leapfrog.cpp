#include "stepping/leapfrog.hpp"

#include <cmath>

#include "support/assert.hpp"
#include "support/error.hpp"
#include "support/subnormals.hpp"

namespace cfmax {
namespace {

template <class Real>
constexpr Precision precisionOf = std::is_same_v<Real, float> ? Precision::Single : Precision::Double;

/// A stencil reads this far into the halo.
constexpr int curlReach = 2;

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
      fields_(subdomain_.grid(), subdomain_.nodes()),
      psi_(equations_->layer.size()),
      wholeHalo_(subdomain_, {precisionOf<Real>}),
      levels_(std::max(1, 2 * route_.steps)),
      termsByLevel_(levels_.size()) {
  const std::vector<Region>& regions = equations_->problem.regions;
  const bool isLossy =
      std::ranges::any_of(regions, [](const Region& region) { return region.medium.sigma != 0; });
  for (int k = 0; k < 2 && isLossy; ++k) past_.emplace_back(subdomain_.grid(), subdomain_.nodes());
  for (const Field field : bothFields) {
    Side& side = sides_[field];
    side.terms =
        NodeSum(subdomain_, equations_->nodes.series.nodes(), 1, route_.steps > 0 ? haloWidth : 0, field);
    side.damping = NodeSum(subdomain_, equations_->nodes.damping.nodes(), 1, curlReach, field);
    for (const Node& node : side.damping.targets()) side.dampedOffsets.push_back(fields_.offset(node));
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
  std::fill_n(fields_.data(), fields_.size(), 0);
}

template <class Real>
void Leapfrog<Real>::planExchanges() {
  const Communicator& comm = subdomain_.comm();
  const bool isOpen = comm.any(hasOpenSide(subdomain_));
  CFMAX_ASSERT(!isOpen || 3 * route_.steps <= haloWidth);
  if (route_.steps > 0) {
    if (isOpen)
      passHalo_ =
          std::make_unique<Halo>(subdomain_, HaloShape{precisionOf<Real>, 3 * route_.steps, curlReach});
    if (isOpen && !past_.empty())
      pastHalo_ =
          std::make_unique<Halo>(subdomain_, HaloShape{precisionOf<Real>, 3 * route_.steps, 0, Electric});
    return;
  }
  const auto [atOpenSides, atWalls] = reachOfFits(*equations_);
  const int width = std::max(curlReach, static_cast<int>(comm.max(atOpenSides)));
  readsBoth_ = comm.any(std::ranges::any_of(equations_->sources, [](const auto& source) {
    return source->reads() && source->reads()->bothFields;
  }));
  for (const Field field : bothFields) {
    if (!isOpen && atWalls == 0) continue;
    sides_[field].halo = std::make_unique<Halo>(
        subdomain_,
        HaloShape{precisionOf<Real>, width, atWalls, readsBoth_ ? std::nullopt : std::optional(field)});
  }
}

template <class Real>
std::vector<StateArray> Leapfrog<Real>::state() {
  std::vector<StateArray> arrays = fieldsAndLayer(psi_.data());
  for (std::size_t k = 0; k < past_.size(); ++k) {
    for (const Component c : subdomain_.grid().components()) {
      if (fieldOf(c) != Electric) continue;
      arrays.push_back({fmt::format("past_{}/{}", k + 1, fieldNames[c]), subdomain_.grid().nodes(c),
                        [past = FieldView(past_[k]), c](const Index3& first) {
                          return past.from({c, first});
                        }});
    }
  }
  return arrays;
}

// At step 0, H goes its first half step. Later ones find it there, and only make the terms that took it
// there.
template <class Real>
void Leapfrog<Real>::start() {
  const SubnormalsAsZero guard;
  wholeHalo_.fill(fields_);
  const HalfStep<Real>& electric = sides_[Electric].step.value();
  for (FieldsOf<Real>& past : past_) {
    if (step_ > 0) break;
    for (const auto& run : electric.losses.rows(0, sizeOf(electric.waits)))
      std::copy_n(fields_.data() + run.at, run.count, past.data() + run.at);
  }
  takeHalfStep(clock().tickOf(step_), step_ == 0 ? 0.5 : 0);
  prepared_ = {};
  synchronised_.reset();
}

template <class Real>
TermBuffers Leapfrog<Real>::buffersFor(Field advanced) {
  return {sides_[advanced].terms.contributions(), sides_[dual(advanced)].damping.contributions(), nullptr};
}

template <class Real>
void Leapfrog<Real>::setLevel(Level<Real>& level, std::int64_t tick, int later) {
  const Field advanced = clock().isCurrent(Electric, tick) ? Magnetic : Electric;
  level.step = &sides_[advanced].step.value();
  level.rows = nodesOfLevel(subdomain_, later);
  level.terms = sides_[advanced].terms.sums();
  level.currentFactors.clear();
  equations_->currents.prepareValues(advanced, clock().timeOf(tick));
  for (const auto& part : level.step->parts) {
    for (const CurrentArray& array : equations_->currents.arraysOf(part.slot))
      level.currentFactors.push_back(subdomain_.grid().smallestSpacing() * array.stageFactors[0]);
  }
  lastLevel_ = &level;
}

template <class Real>
Pass<Real> Leapfrog<Real>::passOver(std::span<const Level<Real>> levels, FieldsOf<Real>& fields) {
  return {levels,
          *equations_,
          fields,
          psi_.data(),
          {past_.empty() ? nullptr : past_[0].data(), past_.empty() ? nullptr : past_[1].data()},
          route_.stripHeight};
}

template <class Real>
void Leapfrog<Real>::sweep(const Pass<Real>& pass) {
  const Timings::Scope scope(timings_, Activity::Bulk,
                             pass.rows == Pass<Real>::Quiet ? 0 : flopsOfCurl() * sizeOf(pass.levels) / 2);
  finite_ = sweepLeapfrog(pass) && finite_;
}

template <class Real>
void Leapfrog<Real>::advance(std::int64_t steps) {
  const SubnormalsAsZero guard;
  if (!prepared_.behind || synchronised_) behind_.reset();
  synchronised_.reset();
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
  if (passHalo_) {
    const Timings::Scope scope(timings_, Activity::Exchange);
    passHalo_->start(fields_);
    equations_->layer.startExchange(psi_.data());
  }
  for (int number = 0; number < sizeOf(levels); ++number) {
    const std::int64_t tick = 2 * step_ + 1 + number;
    const Field advanced = bothFields[number % 2];
    setLevel(levels[number], tick, sizeOf(levels) - 1 - number);
    addKnownTerms(tick, buffersFor(advanced));
    const Timings::Scope scope(timings_, Activity::Exchange);
    NodeSum& terms = sides_[advanced].terms;
    terms.sum();
    if (number + 2 >= sizeOf(levels)) continue;
    termsByLevel_[number].assign(terms.sums(), terms.sums() + terms.targets().size());
    levels[number].terms = termsByLevel_[number].data();
  }
  if (passHalo_) {
    const Timings::Scope scope(timings_, Activity::Exchange);
    equations_->layer.finishExchange(psi_.data());
    passHalo_->finish(fields_);
    for (FieldsOf<Real>& past : past_) pastHalo_->fill(past);
  }
  sweep(passOver(levels, fields_));
  step_ += steps;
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
  if (current.halo) exchange([&] { current.halo->start(fields_); });
  addKnownTerms(tick, buffersFor(advanced));
  setLevel(levels_[0], tick, 0);
  if (current.halo) exchange([&] { current.halo->finish(fields_); });
  addFieldTerms(tick, buffersFor(advanced));
  exchange([&] {
    terms.start();
    current.damping.start();
  });
  const std::function<void()> moveTerms = [&] {
    terms.poll();
    current.damping.poll();
  };
  Pass<Real> pass = passOver(std::span(levels_).first(1), fields_);
  pass.fraction = fraction;
  pass.meanwhile = &moveTerms;
  Mixing& mixing = equations_->mixing[advanced];
  if (mixing.isActive()) {
    const Timings::Scope scope(timings_, Activity::Interface);
    mixing.remember(fields_, fields_, fraction * dt());
  }
  if (overlaps_) {
    pass.rows = Pass<Real>::Quiet;
    sweep(pass);
    pass.rows = Pass<Real>::Waiting;
  }
  exchange([&] {
    terms.receive();
    current.damping.receive();
    const double* change = current.damping.sums();
    for (std::size_t k = 0; k < current.dampedOffsets.size() && fraction == 1; ++k)
      fields_.data()[current.dampedOffsets[k]] += static_cast<Real>(change[k]);
  });
  sweep(pass);
  exchange([&] {
    terms.finish();
    current.damping.finish();
  });
  if (!mixing.isActive()) return;
  const Timings::Scope scope(timings_, Activity::Interface);
  mixing.apply(fields_, true);
}

// H has no loss, so its last half step can be taken back.
template <class Real>
void Leapfrog<Real>::computeBehind() {
  if (!behind_) behind_.emplace(subdomain_.grid(), subdomain_.nodes());
  std::copy_n(fields_.data(), fields_.size(), behind_->data());
  Pass<Real> pass = passOver({lastLevel_, 1}, *behind_);
  pass.fraction = -1;
  Mixing& mixing = equations_->mixing[Magnetic];
  if (mixing.isActive()) mixing.remember(fields_, fields_, -dt());
  sweepLeapfrog(pass);
  if (mixing.isActive()) mixing.apply(*behind_, false);
  wholeHalo_.fill(*behind_);
}

template <class Real>
void Leapfrog<Real>::prepare(const Needs& needs) {
  const SubnormalsAsZero guard;
  if (needs.halo && !prepared_.halo) wholeHalo_.fill(fields_);
  if (needs.behind && !prepared_.behind) computeBehind();
  prepared_ |= needs;
}

template <class Real>
Fields& Leapfrog<Real>::fields() {
  if (synchronised_) return *synchronised_;
  const bool keepsBehind = prepared_.behind;
  prepare({true, true});
  Fields& mean = synchronised_.emplace(subdomain_.grid(), subdomain_.nodes());
  std::transform(fields_.data(), fields_.data() + fields_.size(), behind_->data(), mean.data(),
                 [](double ahead, double before) { return ahead / 2 + before / 2; });
  if (!keepsBehind) behind_.reset();
  prepared_.behind = keepsBehind;
  return mean;
}

// A sweep sees the terms of one half step only in the next.
template <class Real>
void Leapfrog<Real>::inspect() {
  for (const Component c : subdomain_.grid().components()) {
    if (!std::isfinite(largestIn(fields_, c, subdomain_.nodes(c)))) findBlowUp();
  }
}

template <class Real>
Traffic Leapfrog<Real>::traffic() const {
  Traffic total;
  if (passHalo_) total += passHalo_->traffic();
  if (passHalo_) total += equations_->layer.traffic();
  for (std::size_t k = 0; k < past_.size() && pastHalo_; ++k) total += pastHalo_->traffic();
  total = {total.messages / stepsPerPass(), total.bytes / stepsPerPass()};
  for (const Side& side : sides_) {
    for (const Traffic& part :
         {side.halo ? side.halo->traffic() : Traffic(), side.terms.traffic(), side.damping.traffic()})
      total += part;
    for (const auto& source : equations_->sources) total += source->traffic();
  }
  for (const Mixing& mixing : equations_->mixing) total += mixing.traffic();
  return total;
}

template class Leapfrog<float>;
template class Leapfrog<double>;

}  // namespace cfmax
