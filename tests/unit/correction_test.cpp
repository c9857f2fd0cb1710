#include <gtest/gtest.h>

#include "correction/polynomial_fields.hpp"
#include "small_cases.hpp"

namespace cfmax {
namespace {

TEST(PolynomialFields, SpanTheFieldsWithoutDivergence) {
  const Grid grid(squareWith(""));
  const PolynomialFields space(grid, 4, 1);
  // Ez is free, and H is the curl of a polynomial of degree 5 with no constant.
  EXPECT_EQ(space.basisSize(Electric), 15);
  EXPECT_EQ(space.basisSize(Magnetic), 20);
  constexpr double step = 1e-5;
  const Vec3 point{0.3, -0.2};
  Matrix divergence = Matrix::Zero(1, space.basis().cols());
  for (int a = 0; a < 2; ++a) {
    const Matrix slope =
        (space.valuesAt({point + step * unitVector(a)}) - space.valuesAt({point - step * unitVector(a)})) /
        (2 * step);
    divergence +=
        product(slope, space.basis().middleRows(space.startOf(componentOf(Magnetic, a)), space.terms()));
  }
  EXPECT_LT(divergence.norm(), 1e-8);
}

TEST(PolynomialFields, ObeyTheWaveEquation) {
  const Grid grid(squareWith(""));
  const PolynomialFields space(grid, 4, 1);
  const Medium medium{2, 3, 0, std::nullopt};
  Matrix field = Matrix::Zero(space.size(), 1);
  field(space.startOf(Ez) + space.monomials().find({2, 2, 0}), 0) = 1;
  const Matrix second = space.rate(medium, 1, space.rate(medium, 1, field));
  // ∂²Ez/∂t² = ∇²(x²y²)/εμ
  const Matrix value =
      product(space.valuesAt({{0.3, 0.5}}), second.middleRows(space.startOf(Ez), space.terms()));
  EXPECT_NEAR(value(0, 0), 2 * (0.09 + 0.25) / 6, 1e-14);
}

}  // namespace
}  // namespace cfmax
