#pragma once

#include "monitor/transform.hpp"

namespace cfmax {

using ComplexVector = std::array<Complex, 3>;

inline ComplexVector cross(const Vec3& a, const ComplexVector& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// E and H at one point and frequency.
struct Phasors {
  std::array<ComplexVector, 2> of{};

  /// Re E×H*·n
  [[nodiscard]] double flux(const Vec3& normal) const {
    const ComplexVector turned = cross(normal, of[Electric]);
    double sum = 0;
    for (int a = 0; a < 3; ++a) sum += (turned[a] * std::conj(of[Magnetic][a])).real();
    return sum;
  }
};

/// The transforms of the fields at the quadrature points of a surface.
class SurfaceMonitor : public TransformMonitor {
 public:
  [[nodiscard]] Needs needs() const final { return needs_; }

 protected:
  SurfaceMonitor(const MonitorContext& context, const MonitorSpec& spec);

  /// Those of this rank.
  [[nodiscard]] const std::vector<SurfacePoint>& points() const { return points_; }
  [[nodiscard]] Phasors phasorsAt(std::size_t point, int frequency, Complex factor = 1) const;
  /// Collective. Rank 0 writes the monitor's name with this ending.
  void writeTable(const std::string& ending, const std::function<std::string()>& text) const;

 private:
  void measure(std::span<double> values) final;

  std::vector<SurfacePoint> points_;
  std::vector<PointStencil> stencils_;
  Needs needs_;
};

}  // namespace cfmax
