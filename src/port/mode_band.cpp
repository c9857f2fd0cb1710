#include "port/mode_band.hpp"

namespace cfmax {

double BandAxis::xAt(double frequency) const {
  const auto map = [&](double f) { return std::isfinite(knee) ? std::asinh(f / knee) : f; };
  return (2 * map(frequency) - map(lowest) - map(highest)) / (map(highest) - map(lowest));
}

double BandAxis::frequencyAt(double x) const {
  if (!std::isfinite(knee)) return std::lerp(lowest, highest, (x + 1) / 2);
  return knee * std::sinh(std::lerp(std::asinh(lowest / knee), std::asinh(highest / knee), (x + 1) / 2));
}

Complex ModeBand::scaleAt(bool hasNoCutOff, double frequency) const {
  return hasNoCutOff ? frequency * Complex(frequency, conduction) / (middle * Complex(middle, conduction))
                     : 1;
}

std::vector<double> ModeBand::weightsAt(double frequency) const {
  const double x = axis.xAt(axis.hasLongWaves ? std::clamp(frequency, axis.lowest, axis.highest) : frequency);
  std::vector<double> weights{1, x};
  while (sizeOf(weights) < terms()) weights.push_back(2 * x * weights.back() - weights[weights.size() - 2]);
  return weights;
}

Complex ModeBand::eigenvalueAt(int mode, double frequency) const {
  Complex sum = 0;
  for (int k = 0; const double weight : weightsAt(frequency)) sum += weight * modes[mode].eigenvalue[k++];
  return sum * scaleAt(modes[mode].hasNoCutOff, frequency);
}

std::vector<Complex> ModeBand::packed() const {
  std::vector<Complex> numbers{{axis.lowest, axis.highest},
                               {axis.knee, axis.hasLongWaves ? 1. : 0.},
                               {middle, conduction},
                               {nextEigenvalue, error},
                               {1. * terms(), 1. * sizeOf(modes[0].fields[0])}};
  for (const Series& mode : modes) {
    numbers.emplace_back(mode.family, mode.hasNoCutOff ? 1 : 0);
    numbers.insert(numbers.end(), mode.eigenvalue.begin(), mode.eigenvalue.end());
    for (const std::vector<Complex>& term : mode.fields)
      numbers.insert(numbers.end(), term.begin(), term.end());
  }
  return numbers;
}

ModeBand ModeBand::unpacked(const std::vector<Complex>& numbers) {
  ModeBand band{{numbers[0].real(), numbers[0].imag(), numbers[1].real(), numbers[1].imag() != 0},
                numbers[2].real(),
                numbers[2].imag(),
                {},
                numbers[3].real(),
                numbers[3].imag()};
  const Complex sizes = numbers[4];
  auto next = numbers.begin() + 5;
  const auto take = [&](double count) {
    const auto first = std::exchange(next, next + static_cast<std::ptrdiff_t>(count));
    return std::vector<Complex>(first, next);
  };
  while (next != numbers.end()) {
    const Complex kind = take(1)[0];
    Series& mode = band.modes.emplace_back(Series{{}, {}, static_cast<int>(kind.real()), kind.imag() != 0});
    mode.eigenvalue = take(sizes.real());
    while (mode.fields.size() < mode.eigenvalue.size()) mode.fields.push_back(take(sizes.imag()));
  }
  return band;
}

}  // namespace cfmax
