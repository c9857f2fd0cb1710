
#include "problem/readers.hpp"

namespace cfmax {
namespace {

/// exp(−x²/2) is below 1e-12 beyond this.
constexpr double pulseHalfWidths = 7.5;

/// Its end is not known yet.
std::optional<Waveform::Pulse> readPulse(const Table& source) {
  if (source.either("waveform", "pulse")) return std::nullopt;
  const Table pulse = source["pulse"].table("pulse");
  return Waveform::Pulse{pulse["frequency"].positive(), pulse["bandwidth"].positive(), 0};
}

/// The source reads its waveform at times from t + `leads.first` to t + `leads.second`.
Waveform readWaveform(const Table& source, const std::optional<Waveform::Pulse>& pulse,
                      std::pair<double, double> leads = {}) {
  if (!pulse)
    return {source["waveform"].formula(setOf(Variable::T)), std::nullopt, source["waveform"].origin()};
  const double frequency = pulse->frequency;
  const double bandwidth = pulse->bandwidth;
  const double centre = pulseHalfWidths / bandwidth + leads.second;
  return {Waveform::gaussian(frequency, bandwidth, centre),
          Waveform::Pulse{frequency, bandwidth, centre + pulseHalfWidths / bandwidth - leads.first},
          source["pulse"].origin()};
}

Vec3 readPolarization(const Table& source, const Vec3& direction, const Problem& problem) {
  const Vec3 z = unitVector(2);
  const Vec3 natural = problem.has(Ez) ? z : cross(z, direction);
  if (problem.dim() == 2 && !source.find("e")) return natural;
  const Vec3 e = source["e"].direction(problem.dim());
  if (std::abs(dot(e, direction)) > 1e-6) source["e"].reject("it must be at right angles to direction");
  if (problem.dim() == 2 && norm(cross(e, natural)) > 1e-6) {
    source["e"].reject(
        "the grid's polarization has no E in this direction; remove e, or change grid.polarization");
  }
  return normalized(e - dot(e, direction) * direction);
}

PlaneWave readPlaneWave(const Table& source, Problem& problem) {
  const Vec3 direction = source["direction"].direction(problem.dim());
  if (problem.dim() == 2 && direction[2] != 0)
    source["direction"].reject("in 2-D it must lie in the x-y plane");
  PlaneWave wave{source.entry().origin(), readBody(source["shape"], problem), direction,
                 readPolarization(source, direction, problem)};
  const std::optional<Waveform::Pulse> pulse = readPulse(source);
  placePlaneWave(wave, pulse, problem);
  wave.waveform = readWaveform(source, pulse, leadsOf(wave, problem.domain.box));
  return wave;
}

Dipole readCurrent(const Table& source, const Problem& problem) {
  const Box box{readPointInGrid(source["min"], problem, true), readPointInGrid(source["max"], problem, true)};
  if (box.isEmpty()) source["max"].reject("it must not be below min along any axis");
  const Entry amplitude = source["amplitude"];
  return {source.entry().origin(), 0.5 * (box.min + box.max),
          readComponent(source["component"], currentNames, problem), readWaveform(source, readPulse(source)),
          Dipole::Spread{box,
                         amplitude.formula(setOf(Variable::X) | setOf(Variable::Y) |
                                           (problem.dim() == 3 ? setOf(Variable::Z) : 0)),
                         amplitude.origin()}};
}

}  // namespace

void readSources(const Table& top, Problem& problem) {
  const std::optional<Entry> list = top.find("source");
  if (!list) return;
  for (const Table& source : list->namedTables("source")) {
    const auto type = source.type({"plane_wave", "dipole", "current"});
    if (type == "plane_wave") {
      problem.planeWaves.push_back(readPlaneWave(source, problem));
    } else if (type == "current") {
      problem.dipoles.push_back(readCurrent(source, problem));
    } else {
      problem.dipoles.push_back({source.entry().origin(), readPointInGrid(source["at"], problem),
                                 readComponent(source["component"], currentNames, problem),
                                 readWaveform(source, readPulse(source))});
    }
  }
}

}  // namespace cfmax
