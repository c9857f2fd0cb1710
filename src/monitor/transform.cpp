#include "monitor/transform.hpp"

#include <numbers>

#include "formula/program.hpp"
#include "support/dense.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

constexpr double twoPi = 2 * std::numbers::pi;
constexpr std::array<double, 3> gregoryWeights{3. / 8, 7. / 6, 23. / 24};
constexpr double fewestPointsPerWavelength = 10;
/// Relative to the peak: an incident amplitude below this is too weak, and a final field above it too strong.
constexpr double weakAmplitude = 1e-3;
constexpr double ringingAmplitude = 1e-3;

std::vector<const Waveform*> waveformsOf(const Problem& problem) {
  std::vector<const Waveform*> all;
  for (const PlaneWave& wave : problem.planeWaves) all.push_back(&wave.waveform);
  for (const Dipole& dipole : problem.dipoles) all.push_back(&dipole.waveform);
  return all;
}

struct WaveformSamples {
  double first;
  std::vector<double> values;
};

/// Plane waves read their waveform earlier and later than the run's own times. Silence at the ends is cut
/// off.
WaveformSamples sampleWaveform(const MonitorContext& context, const Waveform& waveform) {
  const Problem& problem = context.problem;
  const double dt = context.stepper.dt();
  const bool travels = std::any_of(problem.planeWaves.begin(), problem.planeWaves.end(),
                                   [&](const PlaneWave& w) { return &w.waveform == &waveform; });
  const double lead = travels ? std::max(norm(problem.domain.box.min), norm(problem.domain.box.max)) /
                                    problem.regions[0].medium.speed()
                              : 0;
  const double end = waveform.pulse ? waveform.pulse->end + lead : problem.endTime + lead;
  const int before = ceilToInt(lead / dt);
  std::vector<double> times(std::min(before + ceilToInt(end / dt) + 1, 1 << 22));
  for (int i = 0; i < sizeOf(times); ++i) times[i] = (i - before) * dt;
  std::vector<double> values(times.size());
  Program(waveform.ofTime).evaluate(Arguments().vary(Variable::T, times.data()), times.size(), values.data());
  double peak = 0;
  for (double& value : values) peak = std::max(peak, std::abs(value = std::isfinite(value) ? value : 0));
  const auto audible = [&](double value) { return std::abs(value) > 1e-17 * peak; };
  const auto first = std::find_if(values.begin(), values.end(), audible);
  if (first == values.end()) return {0, {}};
  return {times[first - values.begin()],
          {first, std::find_if(values.rbegin(), values.rend(), audible).base()}};
}

Complex transformOf(const WaveformSamples& samples, double dt, double frequency) {
  const Complex turn = std::polar(1., twoPi * frequency * dt);
  Complex sum = 0;
  for (auto value = samples.values.rbegin(); value != samples.values.rend(); ++value)
    sum = sum * turn + *value;
  return dt * sum * std::polar(1., twoPi * frequency * samples.first);
}

/// The peak of a waveform's spectrum, and the frequency above which it stays below 1e-10 of that.
std::pair<double, double> peakAndBandLimit(const WaveformSamples& samples, double dt) {
  const int count = std::clamp(sizeOf(samples.values), 64, 1024);
  std::vector<double> sizes;
  for (int k = 0; k <= count; ++k) sizes.push_back(std::abs(transformOf(samples, dt, k / (2 * dt * count))));
  const double peak = *std::max_element(sizes.begin(), sizes.end());
  while (!sizes.empty() && sizes.back() <= 1e-10 * peak) sizes.pop_back();
  return {peak, (sizeOf(sizes) + 1) / (2 * dt * count)};
}

/// Samples may be as far apart as keeps every alias of the sources' band clear of the wanted frequencies.
std::int64_t chooseStride(const MonitorContext& context, const MonitorSpec& spec) {
  const Problem& problem = context.problem;
  const double dt = context.stepper.dt();
  bool otherwiseDriven = problem.manufactured;
  for (const Region& region : problem.regions) {
    otherwiseDriven = otherwiseDriven || !region.initial.isZero() || !region.current.isZero() ||
                      !region.surface.jump.isZero();
  }
  for (const auto& [lower, upper] : problem.walls)
    otherwiseDriven = otherwiseDriven || !lower.values.isZero() || !upper.values.isZero();
  if (otherwiseDriven) return 1;
  double highest = 0;
  for (const Waveform* waveform : waveformsOf(problem))
    highest = std::max(highest, peakAndBandLimit(sampleWaveform(context, *waveform), dt).second);
  const double wanted = *std::max_element(spec.frequencies.begin(), spec.frequencies.end());
  return std::max(1, floorToInt(1 / (1.25 * (highest + wanted) * dt)));
}

}  // namespace

std::vector<Complex> waveformSpectrum(const MonitorContext& context, const Waveform& waveform,
                                      const std::vector<double>& frequencies) {
  const WaveformSamples samples = sampleWaveform(context, waveform);
  std::vector<Complex> spectrum;
  spectrum.reserve(frequencies.size());
  for (const double frequency : frequencies)
    spectrum.push_back(transformOf(samples, context.stepper.dt(), frequency));
  return spectrum;
}

TransformMonitor::TransformMonitor(const MonitorContext& context, const MonitorSpec& spec)
    : context_(context), spec_(spec), stride_(chooseStride(context, spec)), rows_{"", 0, width(), {}} {}

void TransformMonitor::addValue(std::uint64_t number, Component c) {
  rows_.mine.push_back(number);
  scales_.push_back(std::sqrt(context_.problem.regions[0].medium.inertia(fieldOf(c))));
}

void TransformMonitor::allocate(std::uint64_t valuesOfAllRanks) {
  rows_.rows = valuesOfAllRanks;
  values_.resize(scales_.size());
  state_.resize(scales_.size() * width());
}

void TransformMonitor::open() {
  warnOfCoarseGrid();
  warnOfWeakSources();
}

void TransformMonitor::sample() {
  if (context_.stepper.step() % stride_ != 0) return;
  lastSample_ = context_.stepper.step() / stride_;
  measure(values_);
  const double weight = interval() * (lastSample_ < endSamples ? gregoryWeights[lastSample_] : 1);
  std::vector<Complex> phases;
  for (const double frequency : spec_.frequencies)
    phases.push_back(std::polar(weight, twoPi * frequency * context_.stepper.time()));
  const std::ptrdiff_t parts = 2 * std::ssize(phases);
  dense::multiplyAdd({reinterpret_cast<const double*>(phases.data()), parts, 1, parts},
                     {values_.data(), 1, std::ssize(values_), 1},
                     {state_.data(), parts, std::ssize(values_), static_cast<std::ptrdiff_t>(width())});
  for (std::size_t v = 0; v < values_.size(); ++v) {
    state_[v * width() + recentColumn(lastSample_)] = values_[v];
    peak_ = std::max(peak_, scales_[v] * std::abs(values_[v]));
  }
}

Complex TransformMonitor::transformOf(std::size_t value, int frequency) const {
  const double* row = &state_[value * width()];
  Complex sum = reinterpret_cast<const Complex*>(row)[frequency];
  for (std::int64_t back = 0; back < endSamples && back <= lastSample_; ++back) {
    const double phase =
        twoPi * spec_.frequencies[frequency] * static_cast<double>(lastSample_ - back) * interval();
    sum += (gregoryWeights[back] - 1) * row[recentColumn(lastSample_ - back)] * std::polar(interval(), phase);
  }
  return sum;
}

void TransformMonitor::finish() {
  writeResults();
  warnIfStillRinging();
}

void TransformMonitor::save(CheckpointWriter& checkpoint, const std::string& prefix) {
  checkpoint.put(prefix + "sampling", {static_cast<double>(stride_), static_cast<double>(lastSample_),
                                       context_.comm().max(peak_)});
  rows_.name = prefix + "transforms";
  checkpoint.put(rows_, state_.data());
}

void TransformMonitor::restore(const CheckpointReader& checkpoint, const std::string& prefix) {
  const std::vector<double>& sampling = checkpoint.numbers(prefix + "sampling");
  stride_ = static_cast<std::int64_t>(sampling.at(0));
  lastSample_ = static_cast<std::int64_t>(sampling.at(1));
  peak_ = sampling.at(2);
  rows_.name = prefix + "transforms";
  checkpoint.get(rows_, state_.data());
}

void TransformMonitor::warnOfCoarseGrid() const {
  const double highest = *std::max_element(spec_.frequencies.begin(), spec_.frequencies.end());
  const double points = pointsPerWavelength(context_.problem, highest);
  if (points >= fewestPointsPerWavelength) return;
  context_.warn(fmt::format(
      "{}: frequency {:g} has only {:.1f} points per wavelength in the densest medium; use at least {}",
      spec_.origin, highest, points, fewestPointsPerWavelength));
}

void TransformMonitor::warnOfWeakSources() const {
  std::vector<double> strength(spec_.frequencies.size(), waveformsOf(context_.problem).empty() ? 1 : 0);
  for (const Waveform* waveform : waveformsOf(context_.problem)) {
    const WaveformSamples samples = sampleWaveform(context_, *waveform);
    const double peak = peakAndBandLimit(samples, context_.stepper.dt()).first;
    for (std::size_t f = 0; f < strength.size(); ++f) {
      strength[f] =
          std::max(strength[f],
                   std::abs(cfmax::transformOf(samples, context_.stepper.dt(), spec_.frequencies[f])) / peak);
    }
  }
  const auto weakest = std::min_element(strength.begin(), strength.end());
  if (*weakest >= weakAmplitude) return;
  context_.warn(fmt::format(
      "{}: frequency {:g} has almost no incident power ({:.1e} of the peak); widen the source's band",
      spec_.origin, spec_.frequencies[weakest - strength.begin()], *weakest * *weakest));
}

void TransformMonitor::warnIfStillRinging() const {
  double last = 0;
  for (std::size_t v = 0; v < values_.size(); ++v) {
    for (int k = 0; k < endSamples; ++k)
      last = std::max(last, scales_[v] * std::abs(state_[v * width() + recentColumn(k)]));
  }
  last = context_.comm().max(last);
  const double peak = context_.comm().max(peak_);
  if (last <= ringingAmplitude * peak) return;
  context_.warn(fmt::format("{}: the field had not died down at the end ({:.1e} of its peak); raise time.end",
                            spec_.origin, last / peak));
}

}  // namespace cfmax
