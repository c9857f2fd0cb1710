#include <gtest/gtest.h>

#include <numbers>
#include "small_cases.hpp"
#include "source/burst.hpp"
#include "source/drive.hpp"

namespace cfmax {
namespace {

TEST(Source, TheTonesOfABurstGiveItBack) {
  const std::optional<Burst> burst = Burst::of(Waveform::gaussian(1, 2, 4), 0.01, {});
  ASSERT_TRUE(burst.has_value());
  const std::vector<Tone> tones = burst.value().tones(false).value();
  for (const double time : {1., 3.7, 4.2, 5.}) {
    Complex sum = 0;
    for (const Tone& tone : tones) sum += tone.amplitude * std::exp(-imaginaryUnit * tone.stepped * time);
    EXPECT_NEAR(sum.real(), std::exp(-2 * (time - 4) * (time - 4)) * std::sin(twoPi * (time - 4)), 1e-8);
  }
}

TEST(Source, OnlyAWaveformThatDiesAwayHasAnEnd) {
  const auto endOf = [](const std::string& waveform) {
    const Problem problem = squareWith(
        "source = [{ type = 'dipole', at = [0.5, 0.5], component = 'Jz', waveform = '" + waveform + "' }]");
    return sourcesEnd(drivesOf(problem, 0.01));
  };
  EXPECT_NEAR(endOf("exp(-(t - 3)^2)"), 3 + std::sqrt(-std::log(Drive::silence)), 0.1);
  EXPECT_EQ(endOf("sin(t)"), infinity);
}

}  // namespace
}  // namespace cfmax
