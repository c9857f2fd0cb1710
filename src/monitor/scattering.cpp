#include <numbers>

#include "formula/program.hpp"
#include "monitor/monitor_checks.hpp"
#include "monitor/surface_monitor.hpp"
#include "support/error.hpp"
#include "support/matrix.hpp"

namespace cfmax {
namespace {

/// Relative to the area of the surface: a cross-section below this is that of no object.
constexpr double emptyCrossSection = 1e-8;

/// The surface lies in the scattered field.
class Scattering final : public SurfaceMonitor {
 public:
  Scattering(const MonitorContext& context, const MonitorSpec& spec)
      : SurfaceMonitor(context, spec),
        wave_(context.waves[0]),
        medium_(context.problem.regions[0].medium),
        angles_(farFieldAngles(context.grid().dim())) {}

 private:
  [[nodiscard]] double impedance() const { return std::sqrt(medium_.mu / medium_.epsilon); }

  static Vec3 directionAt(const std::array<double, 2>& degrees) {
    const double phi = degrees[0] * std::numbers::pi / 180;
    const double theta = degrees[1] * std::numbers::pi / 180;
    return {std::sin(theta) * std::cos(phi), std::sin(theta) * std::sin(phi), std::cos(theta)};
  }

  [[nodiscard]] Complex incidentAt(int f) const {
    return context().drives[0].spectrum().at(spec().frequencies[f]);
  }

  /// Scattered power, and the power that the total field carries in, for an incident wave of size 1.
  [[nodiscard]] std::array<double, 2> powersAt(int f) const {
    const Complex perIncident = 1. / incidentAt(f);
    std::array<double, 2> sums{};
    for (std::size_t p = 0; p < points().size(); ++p) {
      const SurfacePoint& point = points()[p];
      Phasors phasors = phasorsAt(p, f, perIncident);
      sums[0] += point.weight * phasors.flux(point.normal);
      const Complex here = std::polar(1., twoPi * spec().frequencies[f] * wave_.delay(point.position));
      for (const Component c : allComponents)
        phasors.of[fieldOf(c)][directionOf(c)] += wave_.amplitude(c) * here;
      sums[1] -= point.weight * phasors.flux(point.normal);
    }
    context().comm().sum(sums);
    return sums;
  }

  /// Both cross-sections, against their sum. Without an object that is rounding, so a floor stands in.
  [[nodiscard]] std::vector<Result> results() const override {
    double area = 0;
    for (const SurfacePoint& point : points()) area += point.weight;
    const double floor = emptyCrossSection * context().comm().sum(area) / impedance();
    std::vector<Result> all;
    for (int f = 0; f < sizeOf(spec().frequencies); ++f) {
      const auto [scattered, absorbed] = powersAt(f);
      all.push_back({scattered, std::max(scattered, floor)});
      all.push_back({absorbed, std::max(scattered + std::abs(absorbed), floor)});
    }
    return all;
  }

  /// With N and L the integrals of n×H and −n×E times exp(−ik·r̂·x), the far field goes as A = −r̂×(η·r̂×N + L).
  /// The radar cross-section is k²|A|²/4π, and the width in 2-D is k|A|²/4, over |E|² of the incident wave.
  [[nodiscard]] std::vector<double> pattern(int f) const {
    const double k = twoPi * spec().frequencies[f] / medium_.speed();
    const auto count = static_cast<Eigen::Index>(points().size());
    const Complex perIncident = 1. / incidentAt(f);
    Matrix currents(12, 2 * count);
    Matrix places(count, 3);
    for (Eigen::Index p = 0; p < count; ++p) {
      const SurfacePoint& point = points()[p];
      const Phasors phasors = phasorsAt(p, f, perIncident);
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
    std::string sections = "frequency,scattering,absorption\n";
    std::string far = flat ? "frequency,phi,rcs\n" : "frequency,phi,theta,rcs\n";
    for (int f = 0; f < sizeOf(spec().frequencies); ++f) {
      const double frequency = spec().frequencies[f];
      const std::array<double, 2> powers = powersAt(f);
      const std::vector<double> rcs = pattern(f);
      context().comm().onRoot([&] {
        sections +=
            resultRow(spec(), std::array{frequency, powers[0] * impedance(), powers[1] * impedance()});
        for (int d = 0; d < sizeOf(angles_); ++d) {
          far += flat ? resultRow(spec(), std::array{frequency, angles_[d][0], rcs[d]})
                      : resultRow(spec(), std::array{frequency, angles_[d][0], angles_[d][1], rcs[d]});
        }
      });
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

std::unique_ptr<Monitor> makeScattering(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<Scattering>(context, spec);
}

}  // namespace cfmax
