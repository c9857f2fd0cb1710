#pragma once

#include "monitor/transform.hpp"
#include "source/stack_field.hpp"

namespace cfmax {

/// The transforms of the fields at the quadrature points of a surface.
class SurfaceMonitor : public TransformMonitor {
 public:
  [[nodiscard]] Needs needs() const final { return needs_; }

 protected:
  SurfaceMonitor(const MonitorContext& context, const MonitorSpec& spec);

  /// Those of this rank.
  [[nodiscard]] const std::vector<SurfacePoint>& points() const { return points_; }
  [[nodiscard]] Phasors phasorsAt(std::size_t point, int frequency, Complex factor = 1) const;
  [[nodiscard]] std::vector<Phasors> allPhasors(int frequency, Complex factor = 1) const;
  /// Collective. By frequency: the flux, against itself, or against the power that flows both ways if little
  /// of that is left.
  [[nodiscard]] std::vector<Result> netFlux() const;
  /// The transform of the waveform of the case's first plane wave.
  [[nodiscard]] Complex incidentAt(int frequency) const {
    return context().drives[0].spectrum().at(spec().frequencies[frequency]);
  }
  /// Collective. Rank 0 writes the monitor's name with this ending.
  void writeTable(const std::string& ending, const std::function<std::string()>& text) const;

 private:
  void measure(const FieldView& fields, std::span<double> values) final;

  std::vector<SurfacePoint> points_;
  std::vector<PointStencil> stencils_;
  Needs needs_;
};

}  // namespace cfmax
