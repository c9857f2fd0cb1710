#include "monitor/monitor.hpp"

#include <algorithm>
#include <cmath>

#include "support/error.hpp"

namespace cfmax {

std::unique_ptr<Monitor> makeMonitor(const MonitorContext& context, const MonitorSpec& spec) {
  switch (spec.type) {
    case MonitorType::Probe:
      return makeProbe(context, spec);
    case MonitorType::Energy:
      return makeEnergy(context, spec);
    case MonitorType::Resonances:
      return makeResonances(context, spec);
    case MonitorType::Flux:
      return makeFlux(context, spec);
    case MonitorType::Scattering:
      return makeScattering(context, spec);
    case MonitorType::FarField:
      return makeFarField(context, spec);
    case MonitorType::Diffraction:
      return makeDiffraction(context, spec);
    case MonitorType::Spectrum:
      return makeSpectrum(context, spec);
    case MonitorType::Ports:
      return makePortWaves(context, spec);
  }
  return nullptr;
}

std::vector<PointStencil> stencilsAtPoint(const MonitorContext& context, const MonitorSpec& spec,
                                          const std::vector<Component>& components) {
  std::vector<PointStencil> stencils;
  context.comm().together([&] {
    if (!context.interpolator.owns(spec.at)) return;
    for (const Component c : components) stencils.push_back(context.interpolator.at(c, spec.at));
  });
  const auto isBlind = [](const PointStencil& stencil) {
    return !stencil.tensor && stencil.scattered.empty();
  };
  if (context.comm().any(std::any_of(stencils.begin(), stencils.end(), isBlind)))
    context.warn(spec.origin +
                 ": it reads zero, as it lies in a conductor or in a region with no node near it; move it, "
                 "or use more cells");
  return stencils;
}

void requireFiniteResults(const MonitorSpec& spec, std::span<const double> values) {
  if (std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) return;
  fail(
      "{}: a result is not finite, because the fields or their squares are beyond the range of numbers; "
      "bring the sources' amplitudes nearer to 1",
      spec.origin);
}

bool endedOnDecay(const MonitorContext& context) {
  return context.stepper.time() + context.stepper.dt() / 2 < context.problem.endTime;
}

bool hasEndlessSource(const MonitorContext& context) {
  const std::vector<const Waveform*> waveforms = waveformsOf(context.problem);
  for (std::size_t k = 0; k < context.drives.size(); ++k) {
    if ((k >= waveforms.size() || !waveforms[k]->pulse) && std::isinf(context.drives[k].endAt())) return true;
  }
  return false;
}

std::string remedyForShortRun(const MonitorContext& context) {
  if (hasEndlessSource(context)) return "drive it with a pulse that is over well before the end";
  if (!context.problem.ports.empty() && context.problem.untilDecayed)
    return "keep the band away from cut-offs and sharp resonances, and give the ports' modes room";
  return endedOnDecay(context) ? "lower time.until_decayed, or remove it" : "raise time.end";
}

std::string resultRow(const MonitorSpec& spec, std::span<const double> values) {
  requireFiniteResults(spec, values);
  return csvRow(values);
}

Needs needsOf(const MonitorContext& context, const std::vector<PointStencil>& stencils) {
  return {.halo = context.comm().any(std::ranges::any_of(stencils, [&](const PointStencil& stencil) {
    return stencil.readsBeyond(context.subdomain.cells());
  }))};
}

}  // namespace cfmax
