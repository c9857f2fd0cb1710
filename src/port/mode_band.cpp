#include "port/mode_band.hpp"

namespace cfmax {

std::vector<double> ModeBand::weightsAt(double frequency) const {
  const double x = (2 * frequency - lowest - highest) / (highest - lowest);
  std::vector<double> weights{1, x};
  while (sizeOf(weights) < terms()) weights.push_back(2 * x * weights.back() - weights[weights.size() - 2]);
  return weights;
}

Complex ModeBand::eigenvalueAt(int mode, double frequency) const {
  Complex sum = 0;
  for (int k = 0; const double weight : weightsAt(frequency)) sum += weight * modes[mode].eigenvalue[k++];
  return sum;
}

std::vector<Complex> ModeBand::packed() const {
  std::vector<Complex> numbers{
      {lowest, highest}, {nextEigenvalue, error}, {1. * terms(), 1. * sizeOf(modes[0].fields[0])}};
  for (const Series& mode : modes) {
    numbers.emplace_back(mode.family);
    numbers.insert(numbers.end(), mode.eigenvalue.begin(), mode.eigenvalue.end());
    for (const std::vector<Complex>& term : mode.fields)
      numbers.insert(numbers.end(), term.begin(), term.end());
  }
  return numbers;
}

ModeBand ModeBand::unpacked(const std::vector<Complex>& numbers) {
  ModeBand band{numbers[0].real(), numbers[0].imag(), {}, numbers[1].real(), numbers[1].imag()};
  auto next = numbers.begin() + 3;
  const auto take = [&](double count) {
    const auto first = std::exchange(next, next + static_cast<std::ptrdiff_t>(count));
    return std::vector<Complex>(first, next);
  };
  while (next != numbers.end()) {
    Series& mode = band.modes.emplace_back(Series{{}, {}, static_cast<int>(take(1)[0].real())});
    mode.eigenvalue = take(numbers[2].real());
    while (mode.fields.size() < mode.eigenvalue.size()) mode.fields.push_back(take(numbers[2].imag()));
  }
  return band;
}

}  // namespace cfmax
