#include "monitor/surface_monitor.hpp"

namespace cfmax {
namespace {

class Flux final : public SurfaceMonitor {
 public:
  Flux(const MonitorContext& context, const MonitorSpec& spec) : SurfaceMonitor(context, spec) {}

 private:
  [[nodiscard]] std::vector<Result> results() const override { return netFlux(); }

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
