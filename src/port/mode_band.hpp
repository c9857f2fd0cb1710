#pragma once

#include "port/section.hpp"

namespace cfmax {

/// The frequencies over which modes are found, and their map to the x from −1 to 1 of a Chebyshev series.
struct BandAxis {
  double lowest;
  double highest;
  /// x is linear in the frequency below this, and in its logarithm above. Loss changes a line's modes as
  /// much in each decade.
  double knee = infinity;
  /// True if it reaches down to where only the modes of lines travel.
  bool hasLongWaves = false;

  [[nodiscard]] double xAt(double frequency) const;
  [[nodiscard]] double frequencyAt(double x) const;
};

/// The modes of a section over a band, as Chebyshev series in the frequency.
///
/// They are numbered by falling index in the middle of the band, and followed from there by their overlap, so
/// that each keeps its identity where indices cross. Modes of one index are followed as a space, in which
/// they keep the orientation that they have in the middle. The series hold quantities that stay smooth
/// through a cut-off. For a mode that has none, λ and all that holds ω·s are divided by `scaleAt`, so that
/// they keep their digits as they go to 0.
struct ModeBand {
  struct Series {
    /// Of λ = s².
    std::vector<Complex> eigenvalue;
    /// Each term holds E and ω·s·H across the guide, then ω·s·E and H along it.
    std::vector<std::vector<Complex>> fields;
    /// The first of the modes that share its index.
    int family;
    /// True for the mode of a line, TEM or nearly so, in a band with long waves.
    bool hasNoCutOff = false;
  };

  BandAxis axis;
  /// The frequency at which the modes are numbered.
  double middle;
  /// The frequency below which the media's conduction outweighs their displacement current.
  double conduction;
  /// Perhaps more than were asked for, to complete the last family.
  std::vector<Series> modes;
  /// λ of the next mode in the middle of the band, roughly.
  double nextEigenvalue;
  /// About how far the series are from the modes, relative to their size.
  double error;

  [[nodiscard]] int terms() const { return sizeOf(modes[0].eigenvalue); }
  /// The polynomials at a frequency. Outside the band they go on, or with long waves keep their last value.
  [[nodiscard]] std::vector<double> weightsAt(double frequency) const;
  /// As the square of the wave number in the most conducting medium, and 1 in the middle; or just 1.
  [[nodiscard]] Complex scaleAt(bool hasNoCutOff, double frequency) const;
  [[nodiscard]] Complex eigenvalueAt(int mode, double frequency) const;

  /// For sending.
  [[nodiscard]] std::vector<Complex> packed() const;
  static ModeBand unpacked(const std::vector<Complex>& numbers);
};

/// On this process alone.
ModeBand findModeBand(const Section& section, int count, const BandAxis& axis);

}  // namespace cfmax
