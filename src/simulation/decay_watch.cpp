#include "simulation/decay_watch.hpp"

namespace cfmax {
namespace {

/// Steps between looks at the energy. It is fixed, so that all runs of a case end alike.
constexpr std::int64_t stepsBetweenLooks = 32;

}  // namespace

DecayWatch::DecayWatch(const MonitorContext& context)
    : context_(context), wanted_(context.problem.untilDecayed.value_or(0)) {
  if (wanted_ == 0) return;
  energy_.emplace(context);
  sourcesEnd_ = sourcesEnd(context.problem, context.stepper.dt());
}

void DecayWatch::look() {
  if (!energy_ || context_.stepper.step() % stepsBetweenLooks != 0) return;
  const double energy = context_.comm().sum(energy_->share());
  peak_ = std::max(peak_, energy);
  if (context_.stepper.time() >= sourcesEnd_ && energy < wanted_ * peak_) decayedTo_ = wanted_;
}

void DecayWatch::save(CheckpointWriter& checkpoint) const {
  checkpoint.put("peak_energy", peak_);
  checkpoint.put("decayed_to", decayedTo_);
}

void DecayWatch::restore(const CheckpointReader& checkpoint) {
  peak_ = checkpoint.number("peak_energy");
  // A run that ended on decay is over, unless the case now asks for more.
  if (checkpoint.number("decayed_to") <= wanted_) decayedTo_ = checkpoint.number("decayed_to");
}

}  // namespace cfmax
