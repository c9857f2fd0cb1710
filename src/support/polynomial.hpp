#pragma once

#include <span>
#include <vector>

#include "support/vec.hpp"

namespace cfmax {

struct QuadraturePoint {
  double at;
  double weight;
};

/// The Gauss–Legendre rule on [from, to]: exact up to degree 2·count − 1.
std::vector<QuadraturePoint> gaussRule(int count, double from = -1, double to = 1);

/// Entry [n][j] is the weight of the sample at nodes[j] in the nth Taylor coefficient, about 0, of the
/// polynomial through all samples. Row 0 interpolates.
std::vector<std::vector<double>> taylorWeights(std::span<const double> nodes);

/// Interpolation from a lattice of unit spacing, to 1e-5 at 10 points in a period and to 1e-7 at 20.
struct LatticeStencil {
  static constexpr int taps = 8;
  explicit LatticeStencil(double place);

  int first;
  std::array<double, taps> weights{};
};

/// The monomials of total degree up to `degree` in `dim` variables, lowest degree first.
class Monomials {
 public:
  static constexpr int maxDegree = 9;

  Monomials(int dim, int degree);

  [[nodiscard]] int size() const { return sizeOf(exponents_); }
  [[nodiscard]] const Index3& exponents(int monomial) const { return exponents_[monomial]; }
  [[nodiscard]] int degreeOf(int monomial) const;
  [[nodiscard]] int find(const Index3& exponents) const;
  void evaluate(const Vec3& point, double* values) const;

 private:
  int degree_;
  std::vector<Index3> exponents_;
};

}  // namespace cfmax
