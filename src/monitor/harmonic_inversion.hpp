#pragma once

#include <array>
#include <vector>

namespace cfmax {

/// amplitude·exp(−decay·t)·cos(2π·frequency·t + phase), with t counted from the first sample.
struct Resonance {
  double frequency;
  double decay;
  /// The root of the sum of squares over the channels.
  double amplitude;
};

/// Fewer samples than this cannot be inverted.
inline constexpr int fewestSamplesToInvert = 32;

/// The damped oscillations within a band of a trace with `channels` values for each time, by rising
/// frequency. A filter cuts the band into slices, and each slice's matrix pencil gives its modes (Hua and
/// Sarkar, 1990). Each mode is taken from as much of the trace as it lasts for, so a longer trace loses none.
/// Values below `rounding` are noise, whatever the size of the trace. With two `parts` the later half of the
/// channels are the imaginary parts of the earlier, and only modes that go as exp(−2πift) count.
std::vector<Resonance> findResonances(const std::vector<double>& trace, int channels, double spacing,
                                      const std::array<double, 2>& band, double rounding = 0, int parts = 1);

}  // namespace cfmax
