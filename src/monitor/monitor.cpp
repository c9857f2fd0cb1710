#include "monitor/monitor.hpp"

namespace cfmax {

std::unique_ptr<Monitor> makeMonitor(const MonitorContext& context, const MonitorSpec& spec) {
  // In the order of MonitorType.
  constexpr std::array makers{makeProbe, makeEnergy, makeResonances, makeFlux, makeScattering, makeSpectrum};
  return makers[static_cast<int>(spec.type)](context, spec);
}

}  // namespace cfmax
