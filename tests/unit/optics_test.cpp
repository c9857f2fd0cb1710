#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>
#include "grid/dispersion.hpp"
#include "problem/case_text.hpp"
#include "problem/pole_fit.hpp"
#include "source/column.hpp"

namespace cfmax {
namespace {

double between(double low, double high) { return std::lerp(low, high, *rc::gen::inRange(0, 1000) / 1000.); }

Problem layeredProblem() {
  return readProblem({R"toml(
grid = { min = [0, -1], max = [0.2, 1], cells = 16, polarization = "TEz" }
time.end = 1
boundary = { all = "pml", x = "periodic", y_min = "pec" }
region = [{ shape = { type = "box", min = [-1, -0.3], max = [1, 0.1] }, medium = { index = 2 } },
          { shape = { type = "circle", center = [0.1, 0.5], radius = 0.05 }, medium = "pec" }]
)toml"});
}

TEST(Stack, HasTheLayersAndTheGroundButNoObject) {
  const Stack stack = layersOf(layeredProblem());
  ASSERT_EQ(stack.faces.size(), 3);
  EXPECT_EQ(stack.axis, 1);
  EXPECT_NEAR(stack.faces[1], -0.3, 1e-9);
  EXPECT_EQ(stack.regions, std::vector{1});
  EXPECT_TRUE(stack.media[0].conductor);
  EXPECT_EQ(stack.mediumAt({0, 0}).epsilon, 4);
  EXPECT_FALSE(stack.mediumAt({0, -1}).conductor);
}

RC_GTEST_PROP(StackField, CarriesOnePowerThroughLosslessLayers, ()) {
  Stack stack{2, {-0.4, 0, between(0.1, 0.5)}, {}};
  for (int layer = 0; layer < 4; ++layer)
    stack.media.push_back({between(1, 6), between(1, 2), 0, std::nullopt});
  const double sign = *rc::gen::element(-1., 1.);
  const double lateral = between(0, 0.95) * stack.entrance(sign).waveNumber(5).real();
  const StackField field(stack, {5, sign, {lateral, 0, 0}, {0, 1, 0}, {}, {0.6, 0.8}});
  const double power = field.at({0, 0, -1}).flux({0, 0, 1});
  for (const double height : {-0.2, 0.05, 1.})
    RC_ASSERT(std::abs(field.at({0.3, 0, height}).flux({0, 0, 1}) - power) < 1e-10);
  RC_ASSERT(sign * power > -1e-10);
}

TEST(Column, IsThePlaneWaveInOneMedium) {
  const Problem problem = layeredProblem();
  const Grid grid(problem);
  const Stack stack = Stack::uniform(1, problem.vacuum);
  const Illumination light{6, -1, {3, 0, 0}, {0, 0, -1}, {0, 1, 0}, {0, 1}};
  const std::vector<Complex> values = Column(problem, stack, {}).solve(light);
  for (const Component c : grid.components()) {
    const Node node{c, {0, 30, 0}};
    const Complex wanted = StackField(stack, light).at({0, grid.position(node)[1]})[c];
    EXPECT_LT(std::abs(values[Column::numberOf(grid, 1, node)] - wanted), 3e-6);
  }
}

RC_GTEST_PROP(StencilSymbol, HasItsInverse, ()) {
  const StencilSymbol symbol(Grid(layeredProblem()), 0);
  const Complex k = Complex(between(0, 1.5), between(0, 0.5)) / symbol.spacing;
  RC_ASSERT(std::abs(symbol.inverse(symbol(k)) - k) < 1e-9);
}

TEST(PoleFit, FindsTheOnePoleOfADrudeMetal) {
  const Medium metal{4, 1, 0, std::nullopt, {{1600, 0, 0.6}}};
  PermittivitySamples samples;
  for (int k = 0; k <= 40; ++k) samples.emplace_back(1 + k / 40., metal.permittivity(twoPi * (1 + k / 40.)));
  const Medium fitted = fitPoles(samples);
  ASSERT_EQ(fitted.poles.size(), 1);
  EXPECT_NEAR(fitted.poles[0].damping, 0.6, 1e-6);
  EXPECT_LT(largestFitError(fitted, samples), 1e-8);
}

}  // namespace

}  // namespace cfmax
