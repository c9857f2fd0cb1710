#pragma once

#include "source/burst.hpp"
#include "support/polynomial.hpp"

namespace cfmax {

/// A wave on a stack, as Fourier sums. A node at the distance s along the layers, whose height and component
/// make its channel, has the value  Σ amplitudes[tone][channel]·exp(i·slants[tone]·s − i·stepped·t)  within
/// the window.
struct ToneTable {
  double from;
  double to;
  std::vector<double> stepped;
  std::vector<double> slants;
  std::vector<std::vector<Complex>> amplitudes;
  /// If not 0, the sum rises from zero over this time at each end of the window.
  double fade = 0;
};

/// Plays a table at some nodes. The sums are taken on lattices in s and t, which are the same on all ranks
/// and much coarser than the grid and the step, and interpolated.
class TonePlayer {
 public:
  struct Voice {
    int channel;
    double distance;
    Complex factor;
  };

  /// Each voice gives its real part, and with two parts its imaginary one next.
  TonePlayer(const ToneTable& table, const std::vector<Voice>& voices, int parts);

  [[nodiscard]] std::size_t size() const { return voices_.size() * parts_; }
  [[nodiscard]] bool isSilent(double time) const {
    return time < table_->from || time > table_->to || channels_.empty();
  }
  void play(double time, std::span<double> values);

 private:
  struct Placed {
    /// Among this player's channels.
    int channel;
    LatticeStencil stencil;
    Complex factor;
  };

  const std::vector<double>& sample(int number);

  const ToneTable* table_;
  int parts_;
  double interval_ = 0;
  std::vector<int> channels_;
  std::vector<Placed> voices_;
  /// For each tone: cos and sin of slant·s over the lattice.
  std::ptrdiff_t points_ = 0;
  std::vector<double> shifts_;
  std::vector<double> turned_;
  std::vector<double> onLattice_;
  /// The latest samples in time, by their number.
  std::array<std::pair<std::optional<int>, std::vector<double>>, LatticeStencil::taps + 2> samples_;
};

}  // namespace cfmax
