#include "source/burst.hpp"
#include "source/envelope.hpp"

namespace cfmax {
namespace {

/// A waveform that has not ended after this many steps is taken to go on.
constexpr double longestInSteps = 1 << 22;
/// Relative to the peak: where a waveform ends, and the most that it may have at t = 0 or at the highest
/// frequency.
constexpr double ended = 1e-13;
constexpr double negligible = 1e-5;
/// The highest ΩΔt/2 that is played.
constexpr double highestSine = 0.9;
constexpr int mostTones = 4096;
/// The window's margin on each side, in steps and as a fraction of its length: a warped pulse has short
/// tails.
constexpr double marginInSteps = 16;
constexpr double marginFraction = 0.05;

}  // namespace

std::optional<Burst> Burst::of(const Expr& ofTime, double dt, std::pair<double, double> leads) {
  const auto [earliest, latest] = leads;
  const Envelope ahead(ofTime, earliest, latest + longestInSteps * dt, dt);
  const double end = ahead.spanAbove(ended).second;
  if (std::isinf(end) || ahead.peak() == 0 || ahead.spanAbove(negligible).first < latest ||
      ahead.spanAbove(negligible).first == earliest)
    return std::nullopt;
  // What little the formula has before t = 0 counts too, since a cut there would spread over all frequencies.
  const Envelope whole(ofTime, 2 * earliest - end, end, dt);
  const double start = whole.peak() > 2 * ahead.peak() ? earliest : whole.spanAbove(ended).first;
  const WaveformSpectrum spectrum(ofTime, start, end, dt);
  const double highest = std::min(twoPi * spectrum.highest(), 2 * highestSine / dt);
  for (const double fraction : {0.9, 0.93, 0.97, 1.}) {
    if (std::abs(spectrum.at(fraction * highestSine / (std::numbers::pi * dt))) >
        negligible * spectrum.peak())
      return std::nullopt;
  }

  // With leapfrog each frequency comes early by the factor dΩ/dω.
  const double first = start - latest;
  const double from = std::min(first, first * std::sqrt(1 - std::pow(highest * dt / 2, 2)));
  const double to = end - earliest;
  const double margin = marginInSteps * dt + marginFraction * (to - from);
  return Burst{spectrum, dt, highest, from - margin, to + margin};
}

std::optional<std::vector<Tone>> Burst::tones(bool leapfrog) const {
  const double spacing = twoPi / (to - from);
  const int lowestTone = floorToInt(twoPi * spectrum.lowest() / spacing);
  const int highestTone = ceilToInt((leapfrog ? 2 / dt * std::asin(highest * dt / 2) : highest) / spacing);
  if (highestTone - lowestTone > mostTones) return std::nullopt;
  std::vector<Tone> all;
  for (int k = lowestTone; k < highestTone; ++k) {
    const double stepped = (k + 0.5) * spacing;
    const double actual = leapfrog ? 2 / dt * std::sin(stepped * dt / 2) : stepped;
    all.push_back({stepped, actual, spacing / std::numbers::pi * spectrum.at(actual / twoPi)});
  }
  return all;
}

}  // namespace cfmax
