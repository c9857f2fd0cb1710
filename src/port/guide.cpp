#include "port/guide.hpp"
#include "grid/dispersion.hpp"
#include "support/root.hpp"

namespace cfmax {

GuidedMode Guide::modeAt(int mode, double frequency) const {
  const std::vector<std::vector<Complex>>& terms = band->modes[mode].fields;
  std::vector<Complex> sum(terms[0].size());
  for (int k = 0; const double weight : band->weightsAt(frequency)) {
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += weight * terms[k][i];
    ++k;
  }
  const Complex eigenvalue = band->eigenvalueAt(mode, frequency);
  const double omega = section.omegaOf(frequency);
  const bool hasNoCutOff = band->modes[mode].hasNoCutOff;
  const Complex scale = band->scaleAt(hasNoCutOff, frequency);
  const bool isCutOff = !hasNoCutOff && !(eigenvalue.real() > 0);
  Complex symbol = isCutOff ? imaginaryUnit * std::sqrt(-eigenvalue + 1e-300) : std::sqrt(eigenvalue);
  Complex flow = 0;
  for (int k = 0; k < section.pairs(); ++k)
    flow += section.pairing(k, 0) * std::conj(sum[k]) * sum[section.pairs() + k];
  Complex beta = StencilSymbol(1, section.cubic).inverse(symbol);
  // A backward wave carries its power against its phase.
  if (!isCutOff && (flow * scale / symbol).real() < 0) {
    symbol = -symbol;
    beta = -std::conj(beta);
  }
  GuidedMode found{beta, beta / omega, isCutOff, scale / (omega * symbol), {}, {}};
  auto rest = [next = sum.begin()](std::size_t count, Complex factor) mutable {
    std::vector<Complex> part(count);
    for (Complex& value : part) value = factor * *next++;
    return part;
  };

  found.across = {rest(section.pairs(), 1), rest(section.pairs(), found.scale)};
  found.along = {rest(section.along[Electric].size(), found.scale), rest(section.along[Magnetic].size(), 1)};
  return found;
}

// Where λ would be zero if it were linear in f², as it is in a hollow guide.
double Guide::cutOffOf(int mode, std::optional<double> eigenvalue) const {
  if (!eigenvalue && band->modes[mode].hasNoCutOff) return 0;
  const auto at = [&](double frequency) { return band->eigenvalueAt(mode, frequency).real(); };
  const double low = band->axis.lowest;
  const double high = band->axis.highest;
  if (!eigenvalue && at(low) * at(high) < 0) return findRoot(at, low, at(low), high, at(high));
  const double slope = (at(high) - at(low)) / (high * high - low * low);
  return std::sqrt(std::max(0., band->middle * band->middle - eigenvalue.value_or(at(band->middle)) / slope));
}

Complex Guide::power(const GuidedMode& one, const GuidedMode& other) const {
  const Complex near = std::cos((one.beta + other.beta) / 4.);
  const Complex far = 3. * std::cos(3. * (one.beta + other.beta) / 4.);
  Complex sum = 0;
  for (int k = 0; k < section.pairs(); ++k) {
    sum += (near * section.pairing(k, 0) + far * section.pairing(k, 1)) *
           (one.across[Electric][k] * other.across[Magnetic][k] +
            other.across[Electric][k] * one.across[Magnetic][k]);
  }
  return sum / 2.;
}

// The inverse of L in the Cholesky factors L·Lᵀ of the powers, which have entries only within a family.
std::vector<std::vector<Complex>> Guide::normalisation(const std::vector<GuidedMode>& modes) const {
  const int count = sizeOf(modes);
  std::vector inverse(count, std::vector<Complex>(count));
  for (int m = 0; m < count; ++m) {
    if (modes[m].isCutOff) continue;
    Complex pivot = power(modes[m], modes[m]);
    inverse[m][m] = 1;
    const int first = band->modes[m].family;
    std::vector<Complex> powers(count);
    for (int j = first; j < m; ++j) powers[j] = power(modes[m], modes[j]);
    for (int k = first; k < m; ++k) {
      Complex factor = 0;
      for (int j = first; j <= k; ++j) factor += inverse[k][j] * powers[j];
      pivot -= factor * factor;
      for (int j = first; j <= k; ++j) inverse[m][j] -= factor * inverse[k][j];
    }
    for (Complex& entry : inverse[m]) entry /= std::sqrt(pivot);
  }
  return inverse;
}

}  // namespace cfmax
