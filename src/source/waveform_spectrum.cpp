#include "source/waveform_spectrum.hpp"

#include "formula/program.hpp"

namespace cfmax {

WaveformSpectrum::WaveformSpectrum(const Problem& problem, const Waveform& waveform, double dt) : dt_(dt) {
  // Plane waves read their waveform earlier and later than the run's own times.
  const bool travels = std::any_of(problem.planeWaves.begin(), problem.planeWaves.end(),
                                   [&](const PlaneWave& w) { return &w.waveform == &waveform; });
  const double lead = travels ? std::max(norm(problem.domain.box.min), norm(problem.domain.box.max)) /
                                    problem.regions[0].medium.speed()
                              : 0;
  const double end = waveform.pulse ? waveform.pulse->end + lead : problem.endTime + lead;
  const int before = ceilToInt(lead / dt);
  std::vector<double> times(std::min(before + ceilToInt(end / dt) + 1, 1 << 22));
  for (int i = 0; i < sizeOf(times); ++i) times[i] = (i - before) * dt;
  std::vector<double> values(times.size());
  Program(waveform.ofTime).evaluate(Arguments().vary(Variable::T, times.data()), times.size(), values.data());
  double peak = 0;
  for (double& value : values) peak = std::max(peak, std::abs(value = std::isfinite(value) ? value : 0));
  const auto audible = [&](double value) { return std::abs(value) > 1e-17 * peak; };
  const auto first = std::find_if(values.begin(), values.end(), audible);
  if (first == values.end()) return;
  first_ = times[first - values.begin()];
  values_.assign(first, std::find_if(values.rbegin(), values.rend(), audible).base());
}

Complex WaveformSpectrum::at(double frequency) const {
  const double omega = twoPi * frequency;
  const Complex turn = std::polar(1., omega * dt_);
  Complex sum = 0;
  for (auto value = values_.rbegin(); value != values_.rend(); ++value) sum = sum * turn + *value;
  return dt_ * sum * std::polar(1., omega * first_);
}

WaveformSpectrum::Band WaveformSpectrum::band() const {
  const int count = std::clamp(sizeOf(values_), 64, 1024);
  std::vector<double> sizes;
  for (int k = 0; k <= count; ++k) sizes.push_back(std::abs(at(k / (2 * dt_ * count))));
  const double peak = *std::max_element(sizes.begin(), sizes.end());
  while (!sizes.empty() && sizes.back() <= 1e-10 * peak) sizes.pop_back();
  return {peak, (sizeOf(sizes) + 1) / (2 * dt_ * count)};
}

}  // namespace cfmax
