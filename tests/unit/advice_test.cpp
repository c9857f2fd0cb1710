#include <gtest/gtest.h>

#include "simulation/plan.hpp"
#include "small_cases.hpp"

namespace cfmax {
namespace {

TEST(Advice, NamesTheKeyOfADoubtfulCaseAndSparesAGoodOne) {
  const std::string lines = R"(boundary.all = "pml"
      source = [{ name = "s", type = "dipole", at = [0.5, 0.5], component = "Jz", pulse = { frequency = 2, bandwidth = 2 } }])";
  EXPECT_TRUE(Plan(squareWith(lines), 1).warnings.empty());
  for (const auto& [setting, words] : {std::pair("source.s.at=[0.1, 0.5]", "absorbing layer"),
                                       std::pair("source.s.pulse.frequency=12", "wavelength")}) {
    const std::vector<std::string> warnings = Plan(squareWith(lines, {setting}), 1).warnings;
    ASSERT_FALSE(warnings.empty()) << setting;
    EXPECT_NE(warnings[0].find("source.s"), std::string::npos) << warnings[0];
    EXPECT_NE(warnings[0].find(words), std::string::npos) << warnings[0];
  }
}

}  // namespace
}  // namespace cfmax
