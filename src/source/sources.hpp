#pragma once

#include <memory>

#include "grid/interpolator.hpp"
#include "grid/terms.hpp"
#include "source/drive.hpp"
#include "source/playback.hpp"

namespace cfmax {

/// The incident field of a plane wave, and which nodes hold it.
class IncidentWave {
 public:
  /// Knows the nodes in `box`.
  IncidentWave(const Problem& problem, const PlaneWave& wave, const Grid& grid, const IndexBox& box);

  [[nodiscard]] const PlaneWave& spec() const { return wave_; }
  /// Region 1 is the total field's.
  [[nodiscard]] const Scene& scene() const { return scene_; }
  [[nodiscard]] const RegionMap& zones() const { return zones_; }

  /// A component is amplitude × waveform(t − delay).
  [[nodiscard]] double amplitude(Component c) const { return amplitudes_[c]; }
  [[nodiscard]] double delay(const Vec3& point) const { return dot(wave_.direction, point) / speed_; }
  [[nodiscard]] Expr formula(Component c) const;
  [[nodiscard]] Playback playback(const Clock& clock, const std::vector<double>& delays) const {
    return {wave_.waveform.ofTime, clock, leads_, delays};
  }

 private:
  const PlaneWave& wave_;
  double speed_;
  std::pair<double, double> leads_;
  std::array<double, componentCount> amplitudes_{};
  Scene scene_;
  RegionMap zones_;
};

/// Total field inside the wave's shape and scattered field outside: a jump that is known everywhere, so the
/// correction needs no fit.
std::unique_ptr<TermSource> makePlaneWaveTerms(const Subdomain& subdomain, const IncidentWave& wave,
                                               const Clock& clock, TermNodes& nodes);

/// Collective. A current is spread over the nodes by the transpose of interpolation, so that sources and
/// probes are reciprocal. `edits` holds those of the rank's own nodes.
std::unique_ptr<TermSource> makeDipoleTerms(const Subdomain& subdomain, const Interpolator& interpolator,
                                            const Dipole& dipole, const Clock& clock, const Edits& edits,
                                            TermNodes& nodes);

/// Refuses a source in a conductor, and a plane wave's shape too near an interface or an absorbing layer,
/// with the distance that it needs.
void checkSources(const Problem& problem, const Grid& grid, const std::vector<Drive>& drives);

}  // namespace cfmax
