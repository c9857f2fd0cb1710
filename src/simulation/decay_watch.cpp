#include "simulation/decay_watch.hpp"

#include <bit>
#include <cmath>

#include "monitor/settling.hpp"

namespace cfmax {
namespace {

constexpr std::int64_t stepsBetweenLooks = 32;
/// Spectra are looked at between this many times and twice as often, each time that the run's length doubles.
constexpr std::int64_t looksPerDoubling = 16;
/// Spectra settle to the root of time.until_decayed, which is a ratio of energies, but within these bounds.
constexpr double tightestChange = 1e-5;
constexpr double loosestChange = 1e-3;
/// S is wanted to −80 dB.
constexpr double loosestForPorts = 1e-4;
/// A port leaves a little static energy. Once S has settled, up to this part of the peak is waited for only
/// so many lengths of the pulse.
constexpr double mostLingering = 1e-3;
constexpr double pulsesOfPatience = 4;
/// A mode that does not fit its port leaves waves that never reach the layer, and keep S from settling.
constexpr double mostTrapped = 1e-5;
/// Waiting goes on while each doubling of the run's length gains this factor.
constexpr double leastGain = 3;
/// Rounding to single precision leaves static fields with a little less than this part of the energy.
constexpr double singleFloor = 1e-11;

std::int64_t stepsBetweenSpectra(std::int64_t step) {
  return std::max(
      stepsBetweenLooks,
      static_cast<std::int64_t>(std::bit_floor(static_cast<std::uint64_t>(step))) / looksPerDoubling);
}

}  // namespace

DecayWatch::DecayWatch(const MonitorContext& context, const std::vector<std::unique_ptr<Monitor>>& monitors)
    : context_(context), monitors_(monitors), wanted_(context.problem.untilDecayed.value_or(0)) {
  if (wanted_ > 0 && context.problem.scheme.precision == Precision::Single)
    wanted_ = std::max(wanted_, singleFloor);
  if (wanted_ > 0 || !context.problem.ports.empty()) energy_.emplace(context);
  if (wanted_ > 0 || hasTransforms(context.problem))
    sourcesEnd_ = sourcesEnd(context.drives, wanted_ > 0 ? Drive::silence : loosestChange);
}

double DecayWatch::lookAtResults() const {
  double remainder = 0;
  for (const auto& monitor : monitors_) remainder = std::max(remainder, monitor->lookAtResults());
  return remainder;
}

bool DecayWatch::isWorthWaiting(const Mark& now) {
  if (!std::isfinite(now.remainder) || now.time < 2 * mark_.time) return true;
  const Mark before = std::exchange(mark_, now);
  const bool stillRings = now.remainder > loosestChange && leastGain * now.energy < before.energy;
  return before.time == 0 || leastGain * now.remainder < before.remainder || stillRings;
}

std::int64_t DecayWatch::nextLook(std::int64_t after) const {
  return energy_ || hasTransforms(context_.problem) ? nextMultiple(after, stepsBetweenLooks)
                                                    : std::numeric_limits<std::int64_t>::max();
}

void DecayWatch::look(std::int64_t lastStep) {
  const std::int64_t step = context_.stepper.step();
  if (step % stepsBetweenLooks != 0) return;
  const double time = context_.stepper.time();
  const std::int64_t between =
      hasTransforms(context_.problem) ? stepsBetweenSpectra(step) : stepsBetweenLooks;
  const double energy =
      energy_ ? context_.comm().sum(energy_->share(context_.stepper.stored(), context_.stepper.stored())) : 0;
  peak_ = std::max(peak_, energy);
  if (time < sourcesEnd_ || step % between != 0 ||
      (wanted_ == 0 && lastStep - step >= Settling::looksKept * between))
    return;
  const double remainder = lookAtResults();
  const bool hasPorts = !context_.problem.ports.empty();
  const double loosest = hasPorts ? loosestForPorts : loosestChange;
  const bool onlyLingers = hasPorts && time > pulsesOfPatience * sourcesEnd_ &&
                           energy <= (remainder <= loosest ? mostLingering : mostTrapped) * peak_;
  if (wanted_ == 0 || !(energy <= wanted_ * peak_ || onlyLingers) || std::isinf(energy)) return;
  if (remainder <= std::clamp(std::sqrt(wanted_), tightestChange, loosest) ||
      !isWorthWaiting({time, energy, remainder}))
    decayedTo_ = wanted_;
}

double DecayWatch::leftOver() {
  if (!energy_ || wanted_ > 0) return 0;
  const double energy =
      context_.comm().sum(energy_->share(context_.stepper.stored(), context_.stepper.stored()));
  return energy < peak_ ? energy / peak_ : 1;
}

void DecayWatch::save(CheckpointWriter& checkpoint) const {
  checkpoint.put("peak_energy", std::min(peak_, std::numeric_limits<double>::max()));
  checkpoint.put("decayed_to", decayedTo_);
  checkpoint.put("waiting_since", {mark_.time, mark_.energy, mark_.remainder});
}

void DecayWatch::restore(const CheckpointReader& checkpoint) {
  peak_ = checkpoint.number("peak_energy");
  // A run that ended on decay is over, unless the case now asks for more.
  if (checkpoint.number("decayed_to") <= wanted_) decayedTo_ = checkpoint.number("decayed_to");
  if (!checkpoint.has("waiting_since") || checkpoint.number("decayed_to") > 0) return;
  const std::vector<double>& mark = checkpoint.numbers("waiting_since");
  mark_ = {mark.at(0), mark.at(1), mark.at(2)};
}

}  // namespace cfmax
