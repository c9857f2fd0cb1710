#include "monitor/monitor_checks.hpp"
#include "monitor/radiation.hpp"
#include "monitor/surface_monitor.hpp"

namespace cfmax {
namespace {

/// The pattern of all that a closed surface holds.
class FarField final : public SurfaceMonitor {
 public:
  FarField(const MonitorContext& context, const MonitorSpec& spec)
      : SurfaceMonitor(context, spec), layers_(layersAround(context.problem, spec)) {}

 private:
  [[nodiscard]] std::vector<Result> results() const override { return netFlux(); }

  void writeResults() override {
    const int dim = context().grid().dim();
    const std::vector<std::array<double, 2>> angles = farFieldAngles(dim);
    std::string text =
        dim == 2 ? "frequency,phi,power,directivity\n" : "frequency,phi,theta,power,directivity\n";
    for (int f = 0; f < sizeOf(spec().frequencies); ++f) {
      const double frequency = spec().frequencies[f];
      const Radiation radiation(context(), layers_, true, spec().surface->bounds(), points(), allPhasors(f),
                                frequency);
      const std::vector<double> powers = radiation.powersAt(angles);
      const double mean = radiation.total() / ((dim - 1) * twoPi);
      context().comm().onRoot([&] {
        for (std::size_t d = 0; d < angles.size(); ++d) {
          std::vector row{frequency, angles[d][0], angles[d][1], powers[d], mean > 0 ? powers[d] / mean : 0};
          if (dim == 2) row.erase(row.begin() + 2);
          text += resultRow(spec(), row);
        }
      });
    }
    writeTable(".csv", [&] { return text; });
  }

  Stack layers_;
};

}  // namespace

std::unique_ptr<Monitor> makeFarField(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<FarField>(context, spec);
}

}  // namespace cfmax
