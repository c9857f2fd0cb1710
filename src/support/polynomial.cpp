#include "support/polynomial.hpp"

#include <numbers>

namespace cfmax {

std::vector<QuadraturePoint> gaussRule(int count, double from, double to) {
  const auto n = static_cast<unsigned>(count);
  const auto slope = [&](double x) {
    return count * (x * std::legendre(n, x) - std::legendre(n - 1, x)) / (x * x - 1);
  };
  std::vector<QuadraturePoint> rule;
  for (int i = 0; i < count; ++i) {
    double x = -std::cos(std::numbers::pi * (i + 0.75) / (count + 0.5));
    for (int iteration = 0; iteration < 6; ++iteration) x -= std::legendre(n, x) / slope(x);
    rule.push_back({from + (to - from) * (x + 1) / 2, (to - from) / ((1 - x * x) * slope(x) * slope(x))});
  }
  return rule;
}

std::vector<std::vector<double>> taylorWeights(std::span<const double> nodes) {
  const int count = sizeOf(nodes);
  std::vector<std::vector<double>> weights(count, std::vector<double>(count, 0));
  for (int j = 0; j < count; ++j) {
    weights[0][j] = 1;
    for (int other = 0; other < count; ++other) {
      if (other == j) continue;
      // Multiply the Lagrange polynomial by (x − x_other)/(x_j − x_other).
      for (int n = count - 1; n >= 0; --n) {
        const double lower = n > 0 ? weights[n - 1][j] : 0;
        weights[n][j] = (lower - nodes[other] * weights[n][j]) / (nodes[j] - nodes[other]);
      }
    }
  }
  return weights;
}

LatticeStencil::LatticeStencil(double place) : first(floorToInt(place) - taps / 2 + 1) {
  for (int i = 0; i < taps; ++i) {
    weights[i] = 1;
    for (int j = 0; j < taps; ++j) weights[i] *= i == j ? 1 : (place - first - j) / (i - j);
  }
}

Monomials::Monomials(int dim, int degree) : degree_(degree) {
  for (int total = 0; total <= degree; ++total) {
    for (int z = 0; z <= (dim == 3 ? total : 0); ++z) {
      for (int y = 0; y + z <= total; ++y) exponents_.push_back({total - y - z, y, z});
    }
  }
}

int Monomials::degreeOf(int monomial) const {
  const Index3& e = exponents_[monomial];
  return e[0] + e[1] + e[2];
}

int Monomials::find(const Index3& exponents) const {
  return static_cast<int>(std::find(exponents_.begin(), exponents_.end(), exponents) - exponents_.begin());
}

void Monomials::evaluate(const Vec3& point, double* values) const {
  std::array<Vec3, maxDegree + 1> powers;
  powers[0] = {1, 1, 1};
  for (int n = 1; n <= degree_; ++n) {
    for (int a = 0; a < 3; ++a) powers[n][a] = powers[n - 1][a] * point[a];
  }
  for (const Index3& e : exponents_) *values++ = powers[e[0]][0] * powers[e[1]][1] * powers[e[2]][2];
}

}  // namespace cfmax
