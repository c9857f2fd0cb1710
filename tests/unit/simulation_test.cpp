#include <gtest/gtest.h>

#include <cfmax/cfmax.hpp>
#include "small_cases.hpp"

namespace cfmax {
namespace {

using Stepwise = InFolder;

TEST_F(Stepwise, PausesChangeNothing) {
  const Case mode = Case::fromText(R"toml(
      grid = { min = [0, 0], max = [1, 1], cells = 20, polarization = "TMz" }
      time.end = 1
      initial.Ez = "sin(pi*x)*sin(pi*y)")toml");
  RunOptions options;
  options.folder = folder() / "whole";
  Simulation whole(MPI_COMM_SELF, mode, options);
  whole.run();
  options.folder = folder() / "paused";
  Simulation paused(MPI_COMM_SELF, mode, options);
  EXPECT_TRUE(paused.advance(7));
  EXPECT_EQ(paused.step(), 7);
  EXPECT_NEAR(paused.fieldsAt({0.5, 0.5, 0}).e[2], std::cos(twoPi * paused.time() / std::sqrt(2.)), 1e-4);
  EXPECT_TRUE(paused.advance(1000));
  EXPECT_EQ(paused.run().steps, whole.steps());
  EXPECT_EQ(paused.field("Hx").values, whole.field("Hx").values);
  EXPECT_THROW(paused.advance(1), Error);
}

}  // namespace
}  // namespace cfmax
