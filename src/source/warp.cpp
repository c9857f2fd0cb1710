#include "source/warp.hpp"

#include <algorithm>
#include <cmath>

#include "source/envelope.hpp"
#include "support/dense.hpp"

namespace cfmax {
namespace {

/// A waveform that has not ended after this many steps is taken to go on.
constexpr double longestInSteps = 1 << 22;
/// Relative to the peak: where a waveform ends, and the most that it may have at t = 0 or at the highest
/// frequency.
constexpr double ended = 1e-13;
constexpr double negligible = 1e-5;
/// The highest ΩΔt/2 that is played.
constexpr double highestSine = 0.9;
constexpr int mostTones = 4096;
/// The window's margin on each side, in steps and as a fraction of its length: a warped pulse has short
/// tails.
constexpr double marginInSteps = 16;
constexpr double marginFraction = 0.05;
/// Points of the lattice of delays in the shortest period.
constexpr double pointsPerPeriod = 10;

}  // namespace

std::optional<Warp> Warp::of(const Expr& ofTime, double dt, std::pair<double, double> leads) {
  const auto [earliest, latest] = leads;
  const Envelope ahead(ofTime, earliest, latest + longestInSteps * dt, dt);
  const double end = ahead.spanAbove(ended).second;
  if (std::isinf(end) || ahead.peak() == 0 || ahead.spanAbove(negligible).first < latest ||
      ahead.spanAbove(negligible).first == earliest)
    return std::nullopt;
  // What little the formula has before t = 0 counts too, since a cut there would spread over all frequencies.
  const Envelope whole(ofTime, 2 * earliest - end, end, dt);
  const double start = whole.peak() > 2 * ahead.peak() ? earliest : whole.spanAbove(ended).first;
  const WaveformSpectrum spectrum(ofTime, start, end, dt);
  const double highest = std::min(twoPi * spectrum.highest(), 2 * highestSine / dt);
  for (const double fraction : {0.9, 0.93, 0.97, 1.}) {
    if (std::abs(spectrum.at(fraction * highestSine / (std::numbers::pi * dt))) >
        negligible * spectrum.peak())
      return std::nullopt;
  }

  // Each frequency comes early by the factor dΩ/dω.
  Warp warp;
  const double first = start - latest;
  warp.from_ = std::min(first, first * std::sqrt(1 - std::pow(highest * dt / 2, 2)));
  warp.to_ = end - earliest;
  const double margin = marginInSteps * dt + marginFraction * (warp.to_ - warp.from_);
  warp.from_ -= margin;
  warp.to_ += margin;
  warp.firstDelay_ = -latest;
  warp.delaySpacing_ = latest > earliest ? twoPi / highest / pointsPerPeriod : 0;
  const double spacing = twoPi / (warp.to_ - warp.from_);
  const int lowestTone = floorToInt(twoPi * spectrum.lowest() / spacing);
  const int highestTone = ceilToInt(2 / dt * std::asin(highest * dt / 2) / spacing);
  if (highestTone - lowestTone > mostTones) return std::nullopt;
  for (int k = lowestTone; k < highestTone; ++k) {
    const double stepped = (k + 0.5) * spacing;
    const double actual = 2 / dt * std::sin(stepped * dt / 2);
    warp.tones_.push_back({stepped, actual,
                           spacing / std::numbers::pi * spectrum.at(actual / twoPi) *
                               std::polar(1., actual * warp.firstDelay_)});
  }
  return warp;
}

Warp::Player::Player(Warp warp, std::span<const double> delays)
    : warp_(std::move(warp)), turns_(2 * warp_.tones_.size()) {
  const auto placeOf = [&](double delay) {
    return warp_.delaySpacing_ > 0 ? (delay - warp_.firstDelay_) / warp_.delaySpacing_ : 0;
  };
  const int lowest = floorToInt(placeOf(delays.front())) - taps / 2 + 1;
  for (const double delay : delays) {
    const int first = floorToInt(placeOf(delay)) - taps / 2 + 1;
    std::array<double, taps> weights{};
    for (int i = 0; i < taps; ++i) {
      weights[i] = 1;
      for (int j = 0; j < taps; ++j) weights[i] *= i == j ? 1 : (placeOf(delay) - first - j) / (i - j);
    }
    stencils_.emplace_back(first - lowest, weights);
  }
  onLattice_.resize(stencils_.back().first + taps);
  table_.resize(turns_.size() * onLattice_.size());
  for (std::size_t k = 0; k < warp_.tones_.size(); ++k) {
    for (int i = 0; i < sizeOf(onLattice_); ++i) {
      const Complex value = warp_.tones_[k].amplitude *
                            std::polar(1., warp_.tones_[k].actual * (lowest + i) * warp_.delaySpacing_);
      table_[2 * k * onLattice_.size() + i] = value.real();
      table_[(2 * k + 1) * onLattice_.size() + i] = value.imag();
    }
  }
}

void Warp::Player::play(double time, std::span<double> values) {
  std::ranges::fill(values, 0);
  if (isSilent(time) || warp_.tones_.empty()) return;
  Complex turn = std::polar(1., warp_.tones_[0].stepped * time);
  const Complex perTone = std::polar(1., twoPi / (warp_.to_ - warp_.from_) * time);
  for (std::size_t k = 0; k < turns_.size(); k += 2, turn *= perTone) {
    turns_[k] = turn.real();
    turns_[k + 1] = turn.imag();
  }
  std::ranges::fill(onLattice_, 0);
  const std::ptrdiff_t points = std::ssize(onLattice_);
  const std::ptrdiff_t parts = std::ssize(turns_);
  dense::multiplyAdd({table_.data(), points, parts, points}, {turns_.data(), parts, 1, parts},
                     {onLattice_.data(), points, 1, points});
  for (std::size_t d = 0; d < values.size(); ++d) {
    const auto& [first, weights] = stencils_[d];
    for (int i = 0; i < taps; ++i) values[d] += weights[i] * onLattice_[first + i];
  }
}

}  // namespace cfmax
