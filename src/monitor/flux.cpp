#include <numbers>

#include "formula/program.hpp"
#include "monitor/transform.hpp"
#include "support/error.hpp"
#include "support/matrix.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

using ComplexVector = std::array<Complex, 3>;

ComplexVector cross(const Vec3& a, const ComplexVector& b) {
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

std::vector<SurfacePoint> surfaceOf(const MonitorContext& context, const MonitorSpec& spec) {
  const QuadratureRequest request{context.problem.domain, context.grid().largestSpacing(),
                                  [&](const Line& line) {
                                    std::vector<double> breaks;
                                    for (const Zoning& zoning : context.interpolator.zonings()) {
                                      for (const Crossing& crossing : zoning.scene.trace(line).crossings)
                                        breaks.push_back(crossing.at);
                                    }
                                    return breaks;
                                  }};
  if (spec.surface) return spec.surface->quadrature(request);
  int axis = 0;
  while (spec.box.min[axis] != spec.box.max[axis]) ++axis;
  return faceQuadrature(spec.box, axis, 1, request);
}

/// The transforms of the fields at the quadrature points of a surface.
class SurfaceMonitor : public TransformMonitor {
 protected:
  SurfaceMonitor(const MonitorContext& context, const MonitorSpec& spec) : TransformMonitor(context, spec) {
    context.comm().together([&] {
      const std::vector<SurfacePoint> all = surfaceOf(context, spec);
      if (all.empty()) refuse("{}: no part of its surface lies in the grid; check its shape", spec.origin);
      std::uint64_t number = 0;
      for (const SurfacePoint& point : all) {
        const bool owned = context.interpolator.owns(point.position);
        if (owned) points_.push_back(point);
        for (const Component c : context.grid().components()) {
          if (owned) addValue(number, c);
          // The normal component carries no flux.
          if (owned)
            stencils_.push_back(std::abs(point.normal[directionOf(c)]) == 1
                                    ? PointStencil()
                                    : context.interpolator.at(c, point.position));
          ++number;
        }
      }
      allocate(number);
    });
  }

  [[nodiscard]] const std::vector<SurfacePoint>& points() const { return points_; }

  [[nodiscard]] Phasors phasorsAt(std::size_t point, int frequency) const {
    const std::vector<Component>& components = context().grid().components();
    Phasors phasors;
    for (std::size_t k = 0; k < components.size(); ++k) {
      phasors.of[fieldOf(components[k])][directionOf(components[k])] =
          transformOf(point * components.size() + k, frequency);
    }
    return phasors;
  }

  void writeTable(const std::string& ending, const std::function<std::string()>& text) const {
    context().comm().onRoot([&] { writeFile(context().folder / (spec().name + ending), text()); });
  }

 private:
  void measure(std::span<double> values) final {
    for (std::size_t v = 0; v < values.size(); ++v) values[v] = stencils_[v](context().stepper.fields());
  }

  std::vector<SurfacePoint> points_;
  std::vector<PointStencil> stencils_;
};

class Flux final : public SurfaceMonitor {
 public:
  Flux(const MonitorContext& context, const MonitorSpec& spec) : SurfaceMonitor(context, spec) {}

 private:
  void writeResults() override {
    std::vector<double> flux(spec().frequencies.size());
    for (int f = 0; f < sizeOf(flux); ++f) {
      for (std::size_t p = 0; p < points().size(); ++p)
        flux[f] += points()[p].weight * phasorsAt(p, f).flux(points()[p].normal);
    }
    context().comm().sum(flux);
    writeTable(".csv", [&] {
      std::string text = "frequency,flux\n";
      for (int f = 0; f < sizeOf(flux); ++f) text += csvRow(std::array{spec().frequencies[f], flux[f]});
      return text;
    });
  }
};

/// The surface lies in the scattered field.
class Scattering final : public SurfaceMonitor {
 public:
  Scattering(const MonitorContext& context, const MonitorSpec& spec)
      : SurfaceMonitor(context, spec), wave_(context.waves[0]), medium_(context.problem.regions[0].medium) {
    context.comm().together([&] {
      for (const SurfacePoint& point : points()) checkPlace(point.position);
    });
    const int dim = context.grid().dim();
    for (int theta = dim == 2 ? 90 : 0; theta <= (dim == 2 ? 90 : 180); theta += 5) {
      for (int phi = 0; phi < 360; phi += dim == 2 ? 1 : 5) angles_.push_back({1. * phi, 1. * theta});
    }
  }

 private:
  void checkPlace(const Vec3& point) const {
    const Problem& problem = context().problem;
    const std::string place = formatPoint(point, problem.dim());
    if (wave_.scene().regionAt(point) != 0) {
      refuse(
          "{}: its shape is inside the plane wave's at {}; make it larger, so that it lies in the scattered "
          "field",
          spec().origin, place);
    }
    if (!interiorOf(problem).touches(Box::around(point, problem.domain.tolerance()))) {
      refuse("{}: its shape is in the absorbing layer at {}; make it smaller or the grid larger",
             spec().origin, place);
    }
    if (problem.regions[problem.scene.regionAt(point)].medium != medium_) {
      refuse("{}: its shape leaves the background medium at {}; it must go round every object", spec().origin,
             place);
    }
  }

  [[nodiscard]] double impedance() const { return std::sqrt(medium_.mu / medium_.epsilon); }

  static Vec3 directionAt(const std::array<double, 2>& degrees) {
    const double phi = degrees[0] * std::numbers::pi / 180;
    const double theta = degrees[1] * std::numbers::pi / 180;
    return {std::sin(theta) * std::cos(phi), std::sin(theta) * std::sin(phi), std::cos(theta)};
  }

  /// Scattered power, and the power that the total field carries in.
  [[nodiscard]] std::array<double, 2> powers(int f, Complex incident) const {
    std::array<double, 2> sums{};
    for (std::size_t p = 0; p < points().size(); ++p) {
      const SurfacePoint& point = points()[p];
      Phasors phasors = phasorsAt(p, f);
      sums[0] += point.weight * phasors.flux(point.normal);
      const Complex here = incident * std::polar(1., 2 * std::numbers::pi * spec().frequencies[f] *
                                                         wave_.delay(point.position));
      for (const Component c : allComponents)
        phasors.of[fieldOf(c)][directionOf(c)] += wave_.amplitude(c) * here;
      sums[1] -= point.weight * phasors.flux(point.normal);
    }
    context().comm().sum(sums);
    return sums;
  }

  /// With N and L the integrals of n×H and −n×E times exp(−ik·r̂·x), the far field goes as A = −r̂×(η·r̂×N + L).
  /// The radar cross-section is k²|A|²/4π, and the width in 2-D is k|A|²/4, over |E|² of the incident wave.
  [[nodiscard]] std::vector<double> pattern(int f) const {
    const double k = 2 * std::numbers::pi * spec().frequencies[f] / medium_.speed();
    const auto count = static_cast<Eigen::Index>(points().size());
    Matrix currents(12, 2 * count);
    Matrix places(count, 3);
    for (Eigen::Index p = 0; p < count; ++p) {
      const SurfacePoint& point = points()[p];
      const Phasors phasors = phasorsAt(p, f);
      const std::array parts{cross(point.weight * point.normal, phasors.of[Magnetic]),
                             cross(-point.weight * point.normal, phasors.of[Electric])};
      for (Eigen::Index i = 0; i < 6; ++i) {
        const Complex value = parts[i / 3][i % 3];
        currents.col(p).segment<2>(2 * i) << value.real(), value.imag();
        currents.col(count + p).segment<2>(2 * i) << value.imag(), -value.real();
      }
      places.row(p) << point.position[0], point.position[1], point.position[2];
    }
    const Program phase(std::array{Expr::make(Op::Cos, Variable::X), Expr::make(Op::Sin, Variable::X)});
    Matrix integrals = Matrix::Zero(12, sizeOf(angles_));
    Vector turns(2 * count);
    for (int d = 0; d < sizeOf(angles_); ++d) {
      const Vector angle = product(places, Eigen::Vector3d((k * directionAt(angles_[d])).data()));
      phase.evaluate(Arguments().vary(Variable::X, angle.data()), count, turns.data());
      multiplyAdd(currents, turns, integrals.col(d));
    }
    context().comm().sum(std::span(integrals.data(), integrals.size()));
    std::vector<double> sections;
    for (int d = 0; d < sizeOf(angles_); ++d) {
      const auto* n = reinterpret_cast<const Complex*>(integrals.col(d).data());
      ComplexVector far = cross(impedance() * directionAt(angles_[d]), {n[0], n[1], n[2]});
      far = cross(directionAt(angles_[d]), {far[0] + n[3], far[1] + n[4], far[2] + n[5]});
      const double factor = context().grid().dim() == 2 ? k / 4 : k * k / (4 * std::numbers::pi);
      sections.push_back(factor * (std::norm(far[0]) + std::norm(far[1]) + std::norm(far[2])));
    }
    return sections;
  }

  void writeResults() override {
    const bool flat = context().grid().dim() == 2;
    const std::vector<Complex> incident =
        waveformSpectrum(context(), wave_.spec().waveform, spec().frequencies);
    std::string sections = "frequency,scattering,absorption\n";
    std::string far = flat ? "frequency,phi,rcs\n" : "frequency,phi,theta,rcs\n";
    for (int f = 0; f < sizeOf(incident); ++f) {
      const double frequency = spec().frequencies[f];
      const double intensity = std::norm(incident[f]) / impedance();
      const auto [scattered, absorbed] = powers(f, incident[f]);
      sections += csvRow(std::array{frequency, scattered / intensity, absorbed / intensity});
      const std::vector<double> rcs = pattern(f);
      for (int d = 0; d < sizeOf(angles_) && context().comm().isRoot(); ++d) {
        const double value = rcs[d] / std::norm(incident[f]);
        far += flat ? csvRow(std::array{frequency, angles_[d][0], value})
                    : csvRow(std::array{frequency, angles_[d][0], angles_[d][1], value});
      }
    }
    writeTable(".csv", [&] { return sections; });
    writeTable("_far.csv", [&] { return far; });
  }

  const IncidentWave& wave_;
  Medium medium_;
  /// φ and θ in degrees.
  std::vector<std::array<double, 2>> angles_;
};

}  // namespace

std::unique_ptr<Monitor> makeFlux(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<Flux>(context, spec);
}

std::unique_ptr<Monitor> makeScattering(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<Scattering>(context, spec);
}

}  // namespace cfmax
