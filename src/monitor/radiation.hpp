#pragma once

#include "formula/program.hpp"
#include "monitor/monitor.hpp"
#include "source/stack_field.hpp"
#include "support/matrix.hpp"
#include "support/polynomial.hpp"

namespace cfmax {

/// The far field of one frequency, from the fields on a closed surface in flat layers.
///
/// By reciprocity, what goes out in a direction is  I = ∮ (n×H·E′ + n×E·H′),  where E′ and H′ are the field
/// that a plane wave of size 1 from that direction makes on the bare layers. The power is k²η|I|²/16π² in
/// unit solid angle, and kη|I|²/8π in a radian in 2-D. The surface may end on a ground, where the integrand
/// is zero.
class Radiation {
 public:
  /// `fields` are those at this rank's `points`. With `mirrors`, grounds across the layers have their images
  /// too.
  Radiation(const MonitorContext& context, const Stack& stack, bool mirrors, const Box& bounds,
            const std::vector<SurfacePoint>& points, const std::vector<Phasors>& fields, double frequency);

  /// False for a metal, or a medium that absorbs.
  static bool carries(const Medium& medium, double frequency);

  /// Collective. In the directions of these angles φ and θ, in degrees; 0 into a metal or a medium that
  /// absorbs.
  [[nodiscard]] std::vector<double> powersAt(const std::vector<std::array<double, 2>>& angles) const;
  /// Collective. Its integral over all directions.
  [[nodiscard]] double total() const;

 private:
  /// The points in one layer.
  struct Sources {
    Matrix places;
    /// n×H and n×E as 12 numbers; then the same times i.
    Matrix currents;
  };

  [[nodiscard]] std::vector<double> powersTowards(const std::vector<Vec3>& directions) const;
  /// Null if nothing goes out there.
  [[nodiscard]] const Medium* exitTowards(const Vec3& direction) const;
  /// Of this rank, for both polarizations.
  [[nodiscard]] std::array<Complex, 2> integralsTowards(Vec3 direction, const Medium& exit) const;
  void addReaction(const Sources& sources, const std::array<LayerWave, 2>& waves, std::size_t mirror,
                   std::array<Complex, 2>& sums) const;
  /// On the polar angle from the axis, for one side of the layers.
  [[nodiscard]] std::vector<QuadraturePoint> polarRule(double sign, int count) const;

  const MonitorContext& context_;
  const Stack& stack_;
  Box bounds_;
  double omega_;
  /// Their axes and sides.
  std::vector<std::array<int, 2>> mirrors_;
  std::vector<Sources> sources_;
  Program turns_;
};

}  // namespace cfmax
