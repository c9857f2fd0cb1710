#include "monitor/surface_monitor.hpp"

#include "monitor/monitor_checks.hpp"
#include "support/error.hpp"

namespace cfmax {

SurfaceMonitor::SurfaceMonitor(const MonitorContext& context, const MonitorSpec& spec)
    : TransformMonitor(context, spec) {
  const auto breaks = [&](const Line& line) {
    std::vector<double> found;
    for (const Zoning& zoning : context.interpolator.zonings()) zoning.scene.trace(line).addBreaks(found);
    return found;
  };
  context.comm().together([&] {
    std::uint64_t number = 0;
    for (const SurfacePoint& point :
         surfaceOf(spec, {context.problem.domain, context.grid().largestSpacing(), breaks})) {
      if (!context.interpolator.owns(point.position)) {
        number += context.grid().components().size();
        continue;
      }
      points_.push_back(point);
      for (const Component c : context.grid().components()) {
        addValue(number++, c);
        const bool carriesFlux = std::abs(point.normal[directionOf(c)]) != 1;
        stencils_.push_back(carriesFlux ? context.interpolator.at(c, point.position, {.sharpness = true})
                                        : PointStencil());
      }
    }
    allocate(number);
  });
  needs_ = needsOf(context, stencils_);
}

Phasors SurfaceMonitor::phasorsAt(std::size_t point, int frequency, Complex factor) const {
  const std::vector<Component>& components = context().grid().components();
  Phasors phasors;
  for (std::size_t k = 0; k < components.size(); ++k)
    phasors.of[fieldOf(components[k])][directionOf(components[k])] =
        factor * transformOf(point * components.size() + k, frequency);
  return phasors;
}

void SurfaceMonitor::writeTable(const std::string& ending, const std::function<std::string()>& text) const {
  context().comm().onRoot([&] { writeFile(context().folder / (spec().name + ending), text()); });
}

void SurfaceMonitor::measure(std::span<double> values) {
  constexpr std::size_t ahead = 12;
  const FieldView fields = context().stepper.stored();
  const bool scatteredInMemory = context().grid().dim() == 2;
  for (std::size_t v = 0; v < values.size(); ++v) {
    const std::optional<TensorStencil>& upcoming = stencils_[std::min(v + ahead, values.size() - 1)].tensor;
    if (scatteredInMemory && upcoming) upcoming->prefetch(fields);
    values[v] = stencils_[v](fields);
  }
}

}  // namespace cfmax
