#include "source/waveform_spectrum.hpp"

#include <unsupported/Eigen/FFT>

#include <algorithm>
#include <bit>

#include "formula/program.hpp"

namespace cfmax {
namespace {

constexpr double mostSamples = 1 << 22;
constexpr double outOfBand = 1e-10;

}  // namespace

WaveformSpectrum::WaveformSpectrum(const Expr& ofTime, double from, double to, double dt)
    : dt_(dt), first_(std::floor(from / dt) * dt) {
  std::vector<double> times(static_cast<std::size_t>(std::clamp((to - first_) / dt + 2, 2., mostSamples)));
  for (int i = 0; i < sizeOf(times); ++i) times[i] = first_ + i * dt;
  values_.resize(times.size());
  Program(ofTime).evaluate(Arguments().vary(Variable::T, times.data()), times.size(), values_.data());
  std::ranges::replace_if(
      values_, [](double value) { return !std::isfinite(value); }, 0);

  std::vector<double> padded = values_;
  padded.resize(std::max<std::size_t>(256, 2 * std::bit_ceil(values_.size())));
  std::vector<Complex> bins;
  Eigen::FFT<double> transform;
  transform.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  transform.fwd(bins, padded);
  std::vector<double> sizes(bins.size());
  std::ranges::transform(bins, sizes.begin(), [&](Complex bin) { return dt * std::abs(bin); });
  peak_ = std::ranges::max(sizes);
  const auto isInBand = [&](double size) { return size > outOfBand * peak_; };
  const double binWidth = 1 / (dt * sizeOf(padded));
  highest_ =
      binWidth * static_cast<double>(sizes.rend() - std::find_if(sizes.rbegin(), sizes.rend(), isInBand));
  lowest_ =
      std::clamp(binWidth * static_cast<double>(std::ranges::find_if(sizes, isInBand) - sizes.begin() - 1),
                 0., highest_);
}

Complex WaveformSpectrum::at(double frequency) const {
  const double omega = twoPi * frequency;
  const Complex turn = std::polar(1., omega * dt_);
  Complex sum = 0;
  for (auto value = values_.rbegin(); value != values_.rend(); ++value) sum = sum * turn + *value;
  return dt_ * sum * std::polar(1., omega * first_);
}

}  // namespace cfmax
