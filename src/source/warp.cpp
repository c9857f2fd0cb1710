#include "source/warp.hpp"

#include <algorithm>
#include <cmath>

#include "support/dense.hpp"

namespace cfmax {

std::optional<Warp> Warp::of(const Expr& ofTime, double dt, std::pair<double, double> leads) {
  const std::optional<Burst> burst = Burst::of(ofTime, dt, leads);
  std::optional<std::vector<Tone>> tones = burst ? burst->tones(true) : std::nullopt;
  if (!tones) return std::nullopt;
  Warp warp;
  warp.tones_ = std::move(*tones);
  warp.from_ = burst->from;
  warp.to_ = burst->to;
  warp.firstDelay_ = -leads.second;
  warp.delaySpacing_ = leads.second > leads.first ? twoPi / burst->highest / Burst::pointsPerPeriod : 0;
  for (Tone& tone : warp.tones_) tone.amplitude *= std::polar(1., tone.actual * warp.firstDelay_);
  return warp;
}

Warp::Player::Player(Warp warp, std::span<const double> delays)
    : warp_(std::move(warp)), turns_(2 * warp_.tones_.size()) {
  const auto placeOf = [&](double delay) {
    return warp_.delaySpacing_ > 0 ? (delay - warp_.firstDelay_) / warp_.delaySpacing_ : 0;
  };
  const int lowest = LatticeStencil(placeOf(delays.front())).first;
  for (const double delay : delays) stencils_.emplace_back(placeOf(delay)).first -= lowest;
  onLattice_.resize(stencils_.back().first + LatticeStencil::taps);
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
    for (int i = 0; i < LatticeStencil::taps; ++i) values[d] += weights[i] * onLattice_[first + i];
  }
}

}  // namespace cfmax
