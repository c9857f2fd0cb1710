#pragma once

#include "source/column.hpp"
#include "source/playback.hpp"

namespace cfmax {

/// A wave at some nodes: the kth has factors[k] times the value at places[k], and its imaginary part next.
struct IncidentSamples {
  Playback playback;
  std::vector<int> places;
  std::vector<double> factors;
};

/// The incident field of a plane wave, and which nodes hold it.
///
/// In one medium without poles it is a delayed waveform. On a stack it is a Fourier sum of the `Column`'s
/// solutions. Between Bloch walls that sum has the positive frequencies alone.
class IncidentWave {
 public:
  /// Knows the nodes in `box`.
  IncidentWave(const Problem& problem, const PlaneWave& wave, const Grid& grid, const IndexBox& box);

  /// Call once the step is settled, and before `sample`. Returns a warning, or nothing.
  [[nodiscard]] std::string compose(const Clock& clock, const Column::Closure& close);

  [[nodiscard]] const PlaneWave& spec() const { return wave_; }
  /// Region 1 is the total field's.
  [[nodiscard]] const Scene& scene() const { return scene_; }
  [[nodiscard]] const RegionMap& zones() const { return zones_; }
  /// False if a component is zero everywhere.
  [[nodiscard]] bool has(Component c) const { return wave_.stack || amplitudes_[c] != 0; }
  /// For the start of the run, when a wave on a stack has not come yet.
  [[nodiscard]] Expr formula(Component c) const;
  /// At nodes of the endless grid.
  [[nodiscard]] IncidentSamples sample(const Clock& clock, const std::vector<Node>& nodes) const;

 private:
  [[nodiscard]] std::vector<Tone> audible(std::vector<Tone> tones) const;
  [[nodiscard]] double ringingAtEnd(const Burst& burst, const std::vector<Tone>& tones) const;
  [[nodiscard]] IncidentSamples sampleTones(const Clock& clock, const std::vector<Node>& nodes) const;

  const Problem& problem_;
  const PlaneWave& wave_;
  const Grid& grid_;
  std::pair<double, double> leads_;
  std::array<double, componentCount> amplitudes_{};
  Scene scene_;
  RegionMap zones_;
  /// The direction along the layers in which the phase depends on the frequency; zero if there is none.
  Vec3 slant_;
  ToneTable tones_{};
};

[[noreturn]] void refuseAsNoBurst(const PlaneWave& wave);

}  // namespace cfmax
