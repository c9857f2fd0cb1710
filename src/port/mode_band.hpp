#pragma once

#include "port/section.hpp"

namespace cfmax {

/// The modes of a section over a band, as Chebyshev series in the frequency.
///
/// They are numbered by falling index in the middle of the band, and followed from there by their overlap, so
/// that each keeps its identity where indices cross. Modes of one index are followed as a space, in which
/// they keep the orientation that they have in the middle. The series hold quantities that stay smooth
/// through a cut-off.
struct ModeBand {
  struct Series {
    /// Of λ = s².
    std::vector<Complex> eigenvalue;
    /// Each term holds E and ω·s·H across the guide, then ω·s·E and H along it.
    std::vector<std::vector<Complex>> fields;
    /// The first of the modes that share its index.
    int family;
  };

  double lowest;
  double highest;
  /// Perhaps more than were asked for, to complete the last family.
  std::vector<Series> modes;
  /// λ of the next mode in the middle of the band, roughly.
  double nextEigenvalue;
  /// About how far the series are from the modes, relative to their size.
  double error;

  [[nodiscard]] int terms() const { return sizeOf(modes[0].eigenvalue); }
  /// The polynomials at a frequency, which may lie outside the band.
  [[nodiscard]] std::vector<double> weightsAt(double frequency) const;
  [[nodiscard]] Complex eigenvalueAt(int mode, double frequency) const;

  /// For sending.
  [[nodiscard]] std::vector<Complex> packed() const;
  static ModeBand unpacked(const std::vector<Complex>& numbers);
};

/// On this process alone.
ModeBand findModeBand(const Section& section, int count, double lowest, double highest);

}  // namespace cfmax
