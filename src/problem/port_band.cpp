#include "problem/port_band.hpp"

namespace cfmax {
namespace {

/// The usual width, over the middle frequency.
constexpr double usualWidth = 0.125;
/// In widths: the band's ends lie at most so far from the pulse's peak.
constexpr double usualReach = 2.2;
/// The least width of a baseband pulse, times the crossing time.
constexpr double widthByCrossing = 0.2;
/// The lowest frequency of a wide band, over its highest.
constexpr double wideBand = 0.1;

double leastBasebandWidth(const Problem& problem) { return widthByCrossing / crossingTime(problem); }

}  // namespace

double crossingTime(const Problem& problem) {
  double slowest = infinity;
  for (const Region& region : problem.regions) {
    if (!region.medium.conductor) slowest = std::min(slowest, region.medium.speed());
  }
  return norm(problem.domain.box.max - problem.domain.box.min) / slowest;
}

bool hasDefaultEnd(const Problem& problem) {
  return problem.endTime == mostPeriodsOfPorts / std::ranges::min(problem.monitors.back().frequencies);
}

double bandPassWidth(const Problem& problem) {
  const auto [low, high] = std::ranges::minmax(problem.monitors.back().frequencies);
  return std::max(usualWidth * (low + high), (high - low) / usualReach) / 2;
}

double basebandWidth(const Problem& problem) { return basebandTop(problem) / usualReach; }

double basebandTop(const Problem& problem) {
  return std::max(std::ranges::max(problem.monitors.back().frequencies),
                  usualReach * leastBasebandWidth(problem));
}

bool isQuasiStatic(const Problem& problem) {
  return std::ranges::max(problem.monitors.back().frequencies) < leastBasebandWidth(problem);
}

bool reachesLongWaves(const Problem& problem) {
  const auto [low, high] = std::ranges::minmax(problem.monitors.back().frequencies);
  const auto hasFreeCharges = [omega = twoPi * (low + high) / 2](const Region& region) {
    return region.medium.permittivity(omega).real() < 0;
  };
  return (low < wideBand * high || isQuasiStatic(problem)) &&
         std::ranges::none_of(problem.regions, hasFreeCharges);
}

Waveform basebandPulse(const Problem& problem, double width) {
  Waveform waveform = pulseForPorts(problem, width);
  const Waveform::Pulse pulse = waveform.pulse.value();
  const Expr since = Expr(Variable::T) - pulse.end / 2;
  waveform.ofTime = Expr::make(Op::Exp, -0.5 * pulse.bandwidth * pulse.bandwidth * since * since);
  return waveform;
}

}  // namespace cfmax
