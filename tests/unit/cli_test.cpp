#include <gtest/gtest.h>

#include "cli/band_path.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

TEST(BandPath, KeepsEveryCorner) {
  const std::vector<Vec3> corners = parseBandPath("0,0 1/2,0 0.5,1/3", 2);
  const std::vector<Vec3> points = pointsAlong(corners, 10);
  ASSERT_EQ(points.size(), 10U);
  for (const Vec3& corner : corners) EXPECT_EQ(std::ranges::count(points, corner), 1);
  EXPECT_EQ(corners.back()[1], 1. / 3);
  EXPECT_THROW(parseBandPath("0,0 0.5,x", 2), Error);
}

}  // namespace
}  // namespace cfmax
