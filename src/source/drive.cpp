#include "source/drive.hpp"

#include <algorithm>
#include <cmath>

#include "formula/separation.hpp"

namespace cfmax {
namespace {

/// Below this fraction of its peak, a waveform adds only rounding to its spectrum.
constexpr double inaudible = 1e-17;
/// A source matters down to this fraction of its typical frequency; further if its mean is not zero.
constexpr double lowEdge = 0.5;
constexpr double lowEdgeWithMean = 0.1;
/// A band of resonances matters down to this fraction of its top.
constexpr double lowEdgeOfBand = 0.05;

}  // namespace

Drive::Drive(const Problem& problem, Waveform waveform, double dt, std::pair<double, double> leads)
    : problem_(&problem),
      waveform_(std::move(waveform)),
      dt_(dt),
      leads_(leads),
      horizon_((waveform_.pulse ? waveform_.pulse->end : problem.endTime) + leads.second) {}

const Envelope& Drive::envelope() const {
  if (envelope_) return *envelope_;
  return envelope_.emplace(
      formula(), leads_.first, horizon_, dt_,
      isOfTimeAlone() ? std::vector<Vec3>(1) : problem_->domain.samplePoints(problem_->dim() == 2 ? 15 : 7));
}

const WaveformSpectrum& Drive::spectrum() const {
  if (spectrum_) return *spectrum_;
  const auto [from, to] = envelope().spanAbove(inaudible);
  return spectrum_.emplace(formula(), from, std::min(to, horizon_), dt_);
}

double Drive::endAt(double fraction) const {
  const double end = envelope().spanAbove(fraction).second - leads_.first;
  return end <= problem_->endTime ? end : infinity;
}

double Drive::typicalFrequency() const {
  if (waveform_.pulse) return std::hypot(waveform_.pulse->frequency, waveform_.pulse->bandwidth / twoPi);
  if (envelope().peak() == 0) return 0;
  const Envelope slope(derivative(formula(), Variable::T), leads_.first, horizon_, dt_);
  return slope.peak() / envelope().peak() * std::sqrt(slope.squareIntegral() / envelope().squareIntegral()) /
         twoPi;
}

std::vector<Drive> drivesOf(const Problem& problem, double dt) {
  std::vector<Drive> drives;
  drives.reserve(problem.planeWaves.size() + problem.dipoles.size());
  for (const PlaneWave& wave : problem.planeWaves)
    drives.emplace_back(problem, wave.waveform, dt, leadsOf(problem, wave));
  for (const Dipole& dipole : problem.dipoles) drives.emplace_back(problem, dipole.waveform, dt);
  if (!problem.ports.empty()) drives.emplace_back(problem, problem.portPulse, dt);
  const int sources = sizeOf(drives);
  for (const auto& [formula, origin] : drivingFormulas(problem)) {
    Separation parts = separate(formula);
    parts.terms.push_back({1., parts.mixed});
    for (const SeparatedTerm& term : parts.terms) {
      const bool isKnown = std::any_of(drives.begin() + sources, drives.end(),
                                       [&](const Drive& known) { return known.formula().sameAs(term.time); });
      if (!term.time.is(0) && !isKnown)
        drives.emplace_back(problem, Waveform{term.time, std::nullopt, origin}, dt);
    }
  }
  return drives;
}

double sourcesEnd(const std::vector<Drive>& drives, double fraction) {
  double end = 0;
  for (const Drive& drive : drives) end = std::max(end, drive.endAt(fraction));
  return end;
}

double lowestFrequency(const Problem& problem, const std::vector<Drive>& drives) {
  double lowest = infinity;
  for (const MonitorSpec& monitor : problem.monitors) {
    for (const double frequency : monitor.frequencies) lowest = std::min(lowest, frequency);
    if (monitor.type == MonitorType::Resonances)
      lowest = std::min(lowest, std::max(monitor.band[0], lowEdgeOfBand * monitor.band[1]));
  }
  for (const Drive& drive : drives) {
    const double typical = drive.isOfTimeAlone() ? drive.typicalFrequency() : 0;
    if (!(typical > 0)) continue;
    const bool hasMean =
        std::isfinite(drive.endAt()) && std::abs(drive.spectrum().at(0)) > 0.1 * drive.spectrum().peak();
    lowest = std::min(lowest, (hasMean ? lowEdgeWithMean : lowEdge) * typical);
  }
  return lowest;
}

}  // namespace cfmax
