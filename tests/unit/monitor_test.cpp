#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "monitor/harmonic_inversion.hpp"

namespace cfmax {
namespace {

TEST(HarmonicInversion, ResolvesModesCloserThanATransformCan) {
  const std::vector<Resonance> modes{{1, 0, 1}, {1.004, 0.01, 0.3}, {1.7, 0.05, 0.01}, {4, 0, 5}};
  std::vector<double> trace(4000, 0.5);
  for (std::size_t n = 0; n < trace.size(); ++n) {
    const double t = 0.02 * static_cast<double>(n);
    for (const Resonance& mode : modes)
      trace[n] += mode.amplitude * std::exp(-mode.decay * t) *
                  std::cos(2 * std::numbers::pi * mode.frequency * t + 1);
  }
  const std::vector<Resonance> found = findResonances(trace, 1, 0.02, {0, 3});
  ASSERT_EQ(found.size(), 3U);
  for (std::size_t k = 0; k < found.size(); ++k) {
    EXPECT_NEAR(found[k].frequency, modes[k].frequency, 1e-8);
    EXPECT_NEAR(found[k].decay, modes[k].decay, 1e-7);
    EXPECT_NEAR(found[k].amplitude, modes[k].amplitude, 1e-5);
  }
}

TEST(HarmonicInversion, KeepsDampedModesBesideLastingOnesHoweverLongTheTrace) {
  const std::vector<Resonance> modes{{0.8, 0.5, 1}, {1, 0, 0.1}, {1.3, 0.02, 0.5}, {1.6, 1.2, 1}};
  for (const std::size_t samples : {1500, 5000, 40000}) {
    std::vector<double> trace(samples);
    for (std::size_t n = 0; n < samples; ++n) {
      const double t = 0.04 * static_cast<double>(n);
      for (const Resonance& mode : modes)
        trace[n] += mode.amplitude * std::exp(-mode.decay * t) *
                    std::cos(2 * std::numbers::pi * mode.frequency * t + 1);
    }
    const std::vector<Resonance> found = findResonances(trace, 1, 0.04, {0.5, 2});
    ASSERT_EQ(found.size(), modes.size()) << samples;
    for (std::size_t k = 0; k < found.size(); ++k) {
      EXPECT_NEAR(found[k].frequency, modes[k].frequency, 1e-5);
      EXPECT_NEAR(found[k].decay, modes[k].decay, 1e-4);
      EXPECT_NEAR(found[k].amplitude, modes[k].amplitude, 1e-3);
    }
    EXPECT_TRUE(findResonances(trace, 1, 0.04, {0.5, 2}, 1).empty());
  }
}

}  // namespace
}  // namespace cfmax
