#pragma once

#include <optional>
#include "source/waveform_spectrum.hpp"

namespace cfmax {

/// One term of a Fourier sum: amplitude·exp(−i·stepped·t), which stands for the frequency `actual`, in
/// radians.
struct Tone {
  double stepped;
  double actual;
  Complex amplitude;
};

/// A waveform that starts from silence, ends, and is smooth on the scale of a step. A Fourier sum over a
/// window that holds it gives it back. It does not depend on time.end, so a run can be extended.
struct Burst {
  /// Lattices for interpolation have so many points in the shortest period.
  static constexpr double pointsPerPeriod = 10;

  /// A source reads the formula from t + leads.first to t + leads.second.
  static std::optional<Burst> of(const Expr& ofTime, double dt, std::pair<double, double> leads);

  /// The positive frequencies, whose real part is the waveform. None if they would be too many.
  [[nodiscard]] std::optional<std::vector<Tone>> tones(bool leapfrog) const;

  WaveformSpectrum spectrum;
  double dt;
  /// In radians.
  double highest;
  /// The window, in the time of the run.
  double from;
  double to;
};

}  // namespace cfmax
