#pragma once

#include <memory>
#include "port/mode_band.hpp"

namespace cfmax {

/// A mode at one frequency, travelling up the axis. Going down, its H across the guide and its E along it
/// change sign.
struct GuidedMode {
  /// In radians a cell.
  Complex beta;
  Complex index;
  bool isCutOff;
  /// What turns the series' ω·s·H into H.
  Complex scale;
  /// By field, for the rows of the section.
  std::array<std::vector<Complex>, 2> across;
  std::array<std::vector<Complex>, 2> along;
};

/// A port with its modes.
///
/// For two solutions of the grid's equations, the sum of E·H′ − E′·H over the links that cross a cut is the
/// same for every cut. So it is zero between a mode and all else that a uniform guide holds, radiation too,
/// but for that mode going the other way. Waves are read by this sum, and launched by its transpose, which
/// makes S reciprocal.
struct Guide {
  Port port;
  Section section;
  std::shared_ptr<const ModeBand> band;

  [[nodiscard]] GuidedMode modeAt(int mode, double frequency) const;
  /// The frequency at which a mode is cut off, or one with this λ in the middle of the band; 0 for a line's.
  [[nodiscard]] double cutOffOf(int mode, std::optional<double> eigenvalue = {}) const;
  /// Of a mode that travels in the sense ±1, at a plane about the cut; 1 at the port.
  [[nodiscard]] Complex phaseAt(Complex beta, int sense, int plane) const {
    return std::exp(imaginaryUnit * beta * (sense * (section.offset + plane / 2.)));
  }
  /// The lower triangle that takes the sums of the port's modes to waves whose squares are power. Its rows
  /// are zero for modes that are cut off.
  [[nodiscard]] std::vector<std::vector<Complex>> normalisation(const std::vector<GuidedMode>& modes) const;
  /// ∫ E×H over the window, as the grid carries it, between two modes of one index.
  [[nodiscard]] Complex power(const GuidedMode& one, const GuidedMode& other) const;
  [[nodiscard]] double impedance() const { return std::sqrt(section.vacuum.mu / section.vacuum.epsilon); }
};

}  // namespace cfmax
