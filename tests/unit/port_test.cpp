#include <gtest/gtest.h>

#include "port/ports.hpp"
#include "small_cases.hpp"

namespace cfmax {
namespace {

TEST(Port, FindsTheModesOfAHollowGuideByFallingIndex) {
  const Problem problem = squareWith(R"(boundary.x = "pml"
      s_parameters.frequencies = [1.2, 1.4]
      port = [{ min = [0.5, 0], max = [0.5, 1], direction = "+x", modes = 3 }])");
  const Guide guide = previewGuides(problem, Clock{false, 0.01}, 0.5, {}).at(0);
  for (const double frequency : {1.2, 1.27, 1.4}) {
    for (int mode = 0; mode < 2; ++mode)
      EXPECT_NEAR(guide.modeAt(mode, frequency).index.real(),
                  std::sqrt(1 - std::pow((mode + 1) / (2 * frequency), 2)), 1e-5);
    EXPECT_TRUE(guide.modeAt(2, frequency).isCutOff);
    const GuidedMode first = guide.modeAt(0, frequency);
    EXPECT_LT(std::abs(guide.power(first, guide.modeAt(1, frequency)) / guide.power(first, first)), 1e-7);
  }
}

}  // namespace
}  // namespace cfmax
