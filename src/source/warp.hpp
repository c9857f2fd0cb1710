#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>
#include "source/burst.hpp"
#include "support/polynomial.hpp"

#include "source/waveform_spectrum.hpp"

namespace cfmax {

/// The waveform that makes leapfrog answer for a given one: its transform at ω is the given one's at
/// Ω = (2/Δt)·sin(ωΔt/2). A delay τ becomes the factor exp(iΩτ), so a plane wave solves the equations that
/// are discrete in time. The fields' transforms at ω are then the semi-discrete ones at Ω, however many
/// sources there are.
///
/// It is a Fourier sum over a window that holds the whole pulse, and zero outside that.
class Warp {
 public:
  /// None unless the waveform is a `Burst`.
  static std::optional<Warp> of(const Expr& ofTime, double dt, std::pair<double, double> leads);

  class Player;

 private:
  std::vector<Tone> tones_;
  double from_ = 0;
  double to_ = 0;
  /// The delays are counted from this one, which keeps the phases small far from the origin.
  double firstDelay_ = 0;
  /// Of the lattice of delays at which the sum is taken; 0 if there is one delay alone.
  double delaySpacing_ = 0;
};

/// A warp at fixed delays. It is summed on a lattice of delays that is the same on all ranks, and
/// interpolated.
class Warp::Player {
 public:
  /// The delays rise.
  Player(Warp warp, std::span<const double> delays);

  [[nodiscard]] bool isSilent(double time) const { return time < warp_.from_ || time > warp_.to_; }
  void play(double time, std::span<double> values);

 private:
  Warp warp_;
  /// For each delay.
  std::vector<LatticeStencil> stencils_;
  /// The real and the imaginary part of each tone, over the lattice.
  std::vector<double> table_;
  std::vector<double> turns_;
  std::vector<double> onLattice_;
};

}  // namespace cfmax
