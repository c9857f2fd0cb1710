#include <gtest/gtest.h>

#include <numbers>
#include "material/corners/places.hpp"
#include "material/corners/wedge_basis.hpp"
#include "simulation/preview.hpp"
#include "small_cases.hpp"

namespace cfmax {
namespace {

TEST(SchemeChoice, GivesPatchesOnlyToSmoothResolvedSurfaces) {
  const auto choiceFor = [](const std::string& shape) {
    const Preview preview(
        [&] { return squareWith("region = [{ medium.epsilon = 4, shape = " + shape + " }]"); }, 1);
    return preview.schemes.at({1, 0}).scheme();
  };
  EXPECT_EQ(choiceFor("{ type = 'circle', center = [0.5, 0.5], radius = 0.2 }"), "patches");
  EXPECT_EQ(choiceFor("{ type = 'circle', center = [0.5, 0.5], radius = 0.08 }"), "conservative");
  EXPECT_EQ(choiceFor("{ type = 'box', min = [0.4, 0.4], max = [0.6, 0.6] }"), "conservative");
}

TEST(WedgeBasis, HoldsTheSingularFieldOfAMetalCorner) {
  constexpr double pi = std::numbers::pi;
  const WedgeBasis basis({{0, 1.5 * pi, {}}, {1.5 * pi, 2 * pi, {1, 1, 0, Electric}}}, Electric, 0.9);
  ASSERT_EQ(basis.size(), 1);
  EXPECT_NEAR(basis.evaluate(0, {0, 8})(0, 0) / basis.evaluate(0, {0, 1})(0, 0), 4, 1e-9);
  EXPECT_NEAR(basis.evaluate(0, {1, 0})(0, 0), 0, 1e-9);
}

TEST(Places, AreFoundAcrossPeriodicEdges) {
  const Grid grid(squareWith("boundary.x = 'periodic'"));
  const Places places(grid, {{0.01, 0.5}, {0.5, 0.5}, {0.5, 0.01}});
  EXPECT_EQ(places.near({0.99, 0.5}, 1).size(), 1U);
  EXPECT_TRUE(places.near({0.5, 0.99}, 1).empty());
}

}  // namespace
}  // namespace cfmax
