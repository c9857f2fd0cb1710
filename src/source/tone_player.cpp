#include "source/tone_player.hpp"
#include <map>
#include "support/dense.hpp"

namespace cfmax {

namespace {

/// The fade is within 1e-5 of 0 and 1 at its ends.
constexpr double fadeSteepness = 6;

}  // namespace

TonePlayer::TonePlayer(const ToneTable& table, const std::vector<Voice>& voices, int parts)
    : table_(&table), parts_(parts) {
  if (voices.empty()) return;
  interval_ = twoPi / table.stepped.back() / Burst::pointsPerPeriod;
  const double density = std::ranges::max(table.slants) / twoPi * Burst::pointsPerPeriod;
  std::map<int, int> numbers;
  int lowest = std::numeric_limits<int>::max();
  for (const Voice& voice : voices) {
    const auto [entry, isNew] = numbers.try_emplace(voice.channel, sizeOf(channels_));
    if (isNew) channels_.push_back(voice.channel);
    voices_.push_back({entry->second, LatticeStencil(density * voice.distance), voice.factor});
    lowest = std::min(lowest, voices_.back().stencil.first);
  }
  for (Placed& voice : voices_)
    points_ = std::max<std::ptrdiff_t>(points_, (voice.stencil.first -= lowest) + LatticeStencil::taps);
  for (const double slant : table.slants) {
    for (const double quarter : {0., std::numbers::pi / 2}) {
      for (int point = 0; point < points_; ++point)
        shifts_.push_back(std::cos((density > 0 ? slant * (lowest + point) / density : 0) - quarter));
    }
  }
  turned_.resize(2 * table.stepped.size() * channels_.size() * parts);
  onLattice_.resize(points_ * channels_.size() * parts);
}

const std::vector<double>& TonePlayer::sample(int number) {
  auto& [known, values] = samples_[modulo(number, sizeOf(samples_))];
  if (std::exchange(known, number) == number) return values;
  const std::ptrdiff_t rows = 2 * std::ssize(table_->stepped);
  for (std::ptrdiff_t k = 0; k < rows / 2; ++k) {
    const Complex phase = std::polar(1., -table_->stepped[k] * number * interval_);
    for (double* column = &turned_[2 * k]; const int channel : channels_) {
      Complex value = phase * table_->amplitudes[k][channel];
      for (int part = 0; part < parts_; ++part, column += rows, value = {value.imag(), -value.real()}) {
        column[0] = value.real();
        column[1] = -value.imag();
      }
    }
  }
  std::ranges::fill(onLattice_, 0);
  const std::ptrdiff_t columns = std::ssize(channels_) * parts_;
  dense::multiplyAdd({shifts_.data(), points_, rows, points_}, {turned_.data(), rows, columns, rows},
                     {onLattice_.data(), points_, columns, points_});
  values.clear();
  for (const Placed& voice : voices_) {
    std::array<double, 2> sums{};
    for (int part = 0; part < parts_; ++part) {
      const double* near = &onLattice_[(voice.channel * parts_ + part) * points_ + voice.stencil.first];
      for (int i = 0; i < LatticeStencil::taps; ++i) sums[part] += voice.stencil.weights[i] * near[i];
    }
    turn(sums[0], sums[1], voice.factor);
    values.insert(values.end(), sums.begin(), sums.begin() + parts_);
  }
  return values;
}

void TonePlayer::play(double time, std::span<double> values) {
  std::ranges::fill(values, 0);
  if (isSilent(time)) return;
  const LatticeStencil stencil(time / interval_);
  const double inside = std::min(time - table_->from, table_->to - time);
  const double ramp =
      inside < table_->fade ? std::erfc(fadeSteepness * (0.5 - inside / table_->fade)) / 2 : 1;
  for (int i = 0; i < LatticeStencil::taps; ++i) {
    const double* known = sample(stencil.first + i).data();
    const double weight = ramp * stencil.weights[i];
    for (std::size_t v = 0; v < values.size(); ++v) values[v] += weight * known[v];
  }
}

}  // namespace cfmax
