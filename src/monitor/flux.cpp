#include "monitor/surface_monitor.hpp"

namespace cfmax {
namespace {

/// Relative to the power that flows both ways: a smaller flux counts as zero.
constexpr double leastNetFlux = 1e-2;

class Flux final : public SurfaceMonitor {
 public:
  Flux(const MonitorContext& context, const MonitorSpec& spec) : SurfaceMonitor(context, spec) {}

 private:
  /// Each against itself, or against the power that flows both ways if little of that is left.
  [[nodiscard]] std::vector<Result> results() const override {
    const int count = sizeOf(spec().frequencies);
    const Medium& medium = context().problem.regions[0].medium;
    std::vector<double> sums(2 * spec().frequencies.size());
    for (std::size_t p = 0; p < points().size(); ++p) {
      for (int f = 0; f < count; ++f) {
        const Phasors phasors = phasorsAt(p, f);
        sums[f] += points()[p].weight * phasors.flux(points()[p].normal);
        for (const Component c : context().grid().components())
          sums[count + f] += points()[p].weight * medium.inertia(fieldOf(c)) *
                             std::norm(phasors.of[fieldOf(c)][directionOf(c)]);
      }
    }
    context().comm().sum(sums);
    std::vector<Result> flux(count);
    const Box bounds = spec().surface ? spec().surface->bounds() : spec().box;
    for (int f = 0; f < count; ++f) {
      // On a surface much smaller than the wave, only about (kr)⁴ of the field's square radiates.
      const double kr = std::min(
          1., std::numbers::pi * spec().frequencies[f] * norm(bounds.max - bounds.min) / medium.speed());
      flux[f] = {sums[f], std::max(std::abs(sums[f]),
                                   leastNetFlux * std::pow(kr, 4) * medium.speed() * sums[count + f])};
    }
    return flux;
  }

  void writeResults() override {
    const std::vector<Result> flux = results();
    writeTable(".csv", [&] {
      std::string text = "frequency,flux\n";
      for (int f = 0; f < sizeOf(flux); ++f)
        text += resultRow(spec(), std::array{spec().frequencies[f], flux[f].value});
      return text;
    });
  }
};

}  // namespace

std::unique_ptr<Monitor> makeFlux(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<Flux>(context, spec);
}

}  // namespace cfmax
