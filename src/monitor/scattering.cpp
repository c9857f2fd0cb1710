#include <numbers>
#include "monitor/radiation.hpp"

#include "monitor/monitor_checks.hpp"
#include "monitor/surface_monitor.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

/// Relative to the area of the surface: a cross-section below this is that of no object.
constexpr double emptyCrossSection = 1e-8;

/// The surface lies in the scattered field.
class Scattering final : public SurfaceMonitor {
 public:
  Scattering(const MonitorContext& context, const MonitorSpec& spec)
      : SurfaceMonitor(context, spec),
        wave_(context.problem.planeWaves[0]),
        layers_(wave_.layers()),
        angles_(farFieldAngles(context.grid().dim())) {}

 private:
  /// Of an incident wave of size 1.
  [[nodiscard]] double intensity(int f) const {
    const double omega = twoPi * spec().frequencies[f];
    return wave_.medium.waveNumber(omega).real() / (omega * wave_.medium.mu);
  }

  /// Scattered power, and what the total field carries in beyond what the bare layers take, for that wave.
  [[nodiscard]] std::array<double, 2> powersAt(int f) const {
    const Complex perIncident = 1. / incidentAt(f);
    const StackField field(layers_,
                           Illumination::of(wave_, context().problem.domain, twoPi * spec().frequencies[f]));
    std::array<double, 2> sums{};
    for (std::size_t p = 0; p < points().size(); ++p) {
      const SurfacePoint& point = points()[p];
      Phasors phasors = phasorsAt(p, f, perIncident);
      sums[0] += point.weight * phasors.flux(point.normal);
      const Phasors bare = field.at(point.position);
      phasors.add(1, bare);
      sums[1] += point.weight * (bare.flux(point.normal) - phasors.flux(point.normal));
    }
    context().comm().sum(sums);
    return sums;
  }

  /// Both cross-sections, against their sum. Without an object that is rounding, so a floor stands in.
  [[nodiscard]] std::vector<Result> results() const override {
    double area = 0;
    for (const SurfacePoint& point : points()) area += point.weight;
    area = context().comm().sum(area);
    std::vector<Result> all;
    for (int f = 0; f < sizeOf(spec().frequencies); ++f) {
      const auto [scattered, absorbed] = powersAt(f);
      const double floor = emptyCrossSection * area * intensity(f);
      all.push_back({scattered, std::max(scattered, floor)});
      all.push_back({absorbed, std::max(scattered + std::abs(absorbed), floor)});
    }
    return all;
  }

  /// The radar cross-section is the power in a direction, as if it went all round, over the intensity.
  [[nodiscard]] std::vector<double> pattern(int f) const {
    std::vector<double> sections =
        Radiation(context(), layers_, !layers_.faces.empty(), spec().surface->bounds(), points(),
                  allPhasors(f, 1. / incidentAt(f)), spec().frequencies[f])
            .powersAt(angles_);
    for (double& section : sections) section *= (context().grid().dim() - 1) * twoPi / intensity(f);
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
            resultRow(spec(), std::array{frequency, powers[0] / intensity(f), powers[1] / intensity(f)});
        for (int d = 0; d < sizeOf(angles_); ++d) {
          far += flat ? resultRow(spec(), std::array{frequency, angles_[d][0], rcs[d]})
                      : resultRow(spec(), std::array{frequency, angles_[d][0], angles_[d][1], rcs[d]});
        }
      });
    }
    writeTable(".csv", [&] { return sections; });
    writeTable("_far.csv", [&] { return far; });
  }

  const PlaneWave& wave_;
  Stack layers_;
  /// φ and θ in degrees.
  std::vector<std::array<double, 2>> angles_;
};

}  // namespace

std::unique_ptr<Monitor> makeScattering(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<Scattering>(context, spec);
}

}  // namespace cfmax
