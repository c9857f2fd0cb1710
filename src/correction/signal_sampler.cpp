#include "correction/signal_sampler.hpp"

#include "formula/separation.hpp"
#include "source/playback.hpp"
#include "support/error.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

Matrix projected(const SignalSampler::Block& block, const Matrix& values) {
  return block.projection != nullptr ? product(*block.projection, values) : values;
}

History::Sampler samplerOf(const std::vector<Expr>& formulas, const Clock& clock) {
  if (std::all_of(formulas.begin(), formulas.end(), [](const Expr& f) { return f.is(0); })) return {};
  std::vector<Playback> playbacks;
  playbacks.reserve(formulas.size());
  for (const Expr& formula : formulas) playbacks.emplace_back(formula, clock);
  return [playbacks](double time, Vector& values) mutable {
    for (int k = 0; k < sizeOf(playbacks); ++k) values[k] = playbacks[k].valuesAt(time)[0];
  };
}

}  // namespace

SignalSampler::SignalSampler(std::vector<Signals> groups, const TimeLattice& lattice, int dim)
    : lattice_(lattice), dim_(dim) {
  for (Signals& signals : groups) split(groups_.emplace_back(Group{std::move(signals)}));
  std::vector<Expr> direct;
  std::vector<Expr> forcing;
  Vector initial(modes());
  Vector decay(modes());
  for (const Mode& mode : modes_) {
    initial[sizeOf(direct)] = mode.initial;
    decay[sizeOf(direct)] = mode.decay;
    direct.push_back(mode.direct);
    forcing.push_back(mode.forcing);
  }
  modeHistory_.emplace(lattice, samplerOf(direct, lattice.clock), samplerOf(forcing, lattice.clock), initial,
                       decay);
}

int SignalSampler::modeNumber(const Mode& mode) {
  for (int k = 0; k < modes(); ++k) {
    const Mode& known = modes_[k];
    const bool alike = known.direct.sameAs(mode.direct) && known.forcing.sameAs(mode.forcing);
    if (alike && known.initial == mode.initial && known.decay == mode.decay) return k;
  }
  modes_.push_back(mode);
  return modes() - 1;
}

bool SignalSampler::isSteady(int mode) const { return modes_[mode].direct.is(1); }

void SignalSampler::split(Group& group) {
  std::vector<Expr> factors;
  std::vector<Expr> mixedDirect;
  std::vector<Expr> mixedForcing;
  for (int s = 0; s < sizeOf(group.signals); ++s) {
    const Signal& signal = group.signals[s];
    const auto add = [&](const Expr& space, const Mode& mode) {
      factors.push_back(space);
      group.places.emplace_back(s, modeNumber(mode));
    };
    const Separation direct = separate(signal.direct);
    const Separation forcing = separate(signal.forcing);
    for (const SeparatedTerm& term : direct.terms) add(term.space, {term.time, 0., 0, 0});
    for (const SeparatedTerm& term : forcing.terms) add(term.space, {0., term.time, 0, signal.decay});
    if (!signal.initial.is(0))
      add(signal.initial, signal.decay == 0 ? Mode{1., 0., 0, 0} : Mode{0., 0., 1, signal.decay});
    mixedDirect.push_back(direct.mixed);
    mixedForcing.push_back(forcing.mixed);
    hasMixedForcing_ = hasMixedForcing_ || !forcing.mixed.is(0);
    separable_ = separable_ && direct.mixed.is(0) && forcing.mixed.is(0);
  }
  group.spaceFactors = Program(factors);
  group.mixedDirect = Program(mixedDirect);
  group.mixedForcing = Program(mixedForcing);
}

Matrix SignalSampler::evaluate(const Block& block, const Program& program, double time) const {
  Matrix values(block.points.size(), program.outputs());
  block.points.evaluate(program, time, values.data());
  return values;
}

void SignalSampler::requireFinite(const Block& block, const Matrix& values,
                                  const std::function<int(int)>& signalOf, double time) const {
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    if (std::isfinite(values(i))) continue;
    refuse(
        "{}: the formula is not finite at {}, t = {:.3g}; interfaces and walls read it a few cells beyond "
        "themselves, and from a few steps before t = 0",
        groups_[block.group].signals[signalOf(static_cast<int>(i / values.rows()))].origin,
        formatPoint(block.points.position(i % values.rows()), dim_), time);
  }
}

SignalSampler::Block SignalSampler::sample(int group, PointSet points, const Matrix* projection) const {
  Block block{group, std::move(points), projection, {}};
  const Group& of = groups_[group];
  const Matrix values = evaluate(block, of.spaceFactors, 0);
  const auto signalOfFactor = [&](int f) { return of.places[f].first; };
  requireFinite(block, values, signalOfFactor, 0);
  for (const double time : {0., lattice_.first * lattice_.spacing()}) {
    Matrix ofTime(1, values.cols());
    for (int f = 0; f < values.cols(); ++f) {
      const Mode& mode = modes_[of.places[f].second];
      ofTime(f) = substitute(mode.direct + mode.forcing, Variable::T, time).constant();
    }
    requireFinite(block, ofTime, signalOfFactor, time);
    if (separable_) continue;
    requireFinite(block, evaluate(block, of.mixedDirect, time) + evaluate(block, of.mixedForcing, time),
                  std::identity(), time);
  }
  const Matrix factors = projected(block, values);
  block.spaceFactors.setZero(factors.rows() * sizeOf(of.signals), modes());
  for (int f = 0; f < factors.cols(); ++f) {
    const auto [signal, mode] = of.places[f];
    block.spaceFactors.col(mode).segment(signal * factors.rows(), factors.rows()) += factors.col(f);
  }
  return block;
}

void SignalSampler::follow(Block& block) {
  if (!separable_) {
    const Signals& signals = groups_[block.group].signals;
    block.mixedStart = sizeOf(mixedDecay_);
    for (const Signal& signal : signals) {
      mixedDecay_.insert(mixedDecay_.end(), block.spaceFactors.rows() / sizeOf(signals),
                         signal.forcing.is(0) ? 0 : signal.decay);
    }
    followed_.push_back({block.group, block.points, block.projection, {}, block.mixedStart});
  }
  block.points = {};
}

History::Sampler SignalSampler::mixedSampler(Program Group::*program) const {
  return [this, program](double time, Vector& values) {
    for (const Block& block : followed_) {
      const Matrix part = projected(block, evaluate(block, groups_[block.group].*program, time));
      values.segment(block.mixedStart, part.size()) = part.reshaped();
    }
  };
}

const Matrix& SignalSampler::modeSeries(std::int64_t tick) { return modeHistory_.value().seriesAt(tick); }

Matrix SignalSampler::series(const Block& block, std::int64_t tick) {
  Matrix whole = product(block.spaceFactors, modeSeries(tick));
  if (separable_) return whole;
  whole += mixedHistory().seriesAt(tick).middleRows(block.mixedStart, whole.rows());
  return whole;
}

History& SignalSampler::mixedHistory() {
  if (mixedHistory_) return *mixedHistory_;
  return mixedHistory_.emplace(lattice_, mixedSampler(&Group::mixedDirect),
                               hasMixedForcing_ ? mixedSampler(&Group::mixedForcing) : History::Sampler(),
                               Vector::Zero(sizeOf(mixedDecay_)),
                               Vector::Map(mixedDecay_.data(), sizeOf(mixedDecay_)));
}

std::vector<std::uint64_t> SignalSampler::modeKeys() const {
  std::uint64_t all = lattice_.first;
  for (const Mode& mode : modes_)
    all = mixNumber(mixNumber(mixBits(all ^ mode.forcing.hash()), mode.initial), mode.decay);
  std::vector<std::uint64_t> keys(modes_.size());
  for (std::size_t k = 0; k < keys.size(); ++k) keys[k] = mixBits(all + k);
  return keys;
}

std::vector<std::uint64_t> SignalSampler::mixedKeys() const {
  std::vector<std::uint64_t> keys;
  for (const Block& block : followed_) {
    std::uint64_t place = lattice_.first;
    for (std::size_t p = 0; p < block.points.size(); ++p) {
      for (const double x : block.points.position(p)) place = mixNumber(place, x);
    }
    for (const Signal& signal : groups_[block.group].signals) {
      place = mixNumber(mixBits(place ^ signal.forcing.hash()), signal.decay);
      const std::size_t rows = block.projection != nullptr ? block.projection->rows() : block.points.size();
      for (std::size_t row = 0; row < rows; ++row) keys.push_back(mixBits(place + row));
    }
  }
  return keys;
}

void SignalSampler::saveIntegrals(SavedIntegrals& to) const {
  modeHistory_.value().save(modeKeys(), to);
  if (mixedHistory_ && hasMixedForcing_) mixedHistory_->save(mixedKeys(), to);
}

void SignalSampler::resumeIntegrals(const SavedIntegrals& from) {
  modeHistory_.value().resume(modeKeys(), from);
  if (hasMixedForcing_) mixedHistory().resume(mixedKeys(), from);
}

}  // namespace cfmax
