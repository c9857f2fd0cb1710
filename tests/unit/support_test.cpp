#include <gtest/gtest.h>

#include "support/polynomial.hpp"
#include "support/root.hpp"
#include "support/text.hpp"
#include "support/text_file.hpp"

namespace cfmax {
namespace {

TEST(Support, AGaussRuleIsExactUpToItsDegree) {
  for (int count = 1; count <= 8; ++count) {
    double sum = 0;
    for (const auto& [at, weight] : gaussRule(count, 0, 1)) sum += weight * std::pow(at, 2 * count - 1);
    EXPECT_NEAR(sum, 0.5 / count, 1e-14);
  }
}

TEST(Support, ARootNeedsNoSmoothness) {
  const auto cusp = [](double x) { return std::cbrt(x - 0.3); };
  EXPECT_NEAR(findRoot(cusp, 0, cusp(0), 1, cusp(1)), 0.3, 1e-14);
}

TEST(Support, TextIsTheSameInAnyEncoding) {
  using namespace std::string_literals;
  for (const std::string& bytes : {"\xB5m\r\n"s, "\xEF\xBB\xBFµm\n"s, "\xFF\xFE\xB5\0m\0\n\0"s})
    EXPECT_EQ(decodeText(bytes), "µm\n");
  EXPECT_EQ(nearestWord("raduis", {"radii", "radius", "center"}), "radius");
  EXPECT_EQ(nearestWord("colour", {"radius"}), "");
}

}  // namespace
}  // namespace cfmax
