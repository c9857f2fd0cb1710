#include "source/incident_wave.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

// Relative to the wave's peak.
/// A tone below this is left out.
constexpr double faintestTone = 1e-11;
/// The window doubles, at most so often, until the stack rings no more than this at its end.
constexpr int mostDoublings = 4;
constexpr double quietRinging = 1e-6;
/// More is warned of.
constexpr double audibleRinging = 1e-4;

}  // namespace

IncidentWave::IncidentWave(const Problem& problem, const PlaneWave& wave, const Grid& grid,
                           const IndexBox& box)
    : problem_(problem),
      wave_(wave),
      grid_(grid),
      leads_(leadsOf(problem, wave)),
      scene_(problem.domain, {wave.totalField}),
      zones_(grid, scene_, box),
      slant_(wave.freeDirection()) {
  const Vec3 magnetic =
      std::sqrt(wave.medium.epsilon / wave.medium.mu) * cross(wave.direction, wave.polarization);
  for (const Component c : grid.components())
    amplitudes_[c] = (fieldOf(c) == Electric ? wave.polarization : magnetic)[directionOf(c)];
  slant_[wave.layers().axis] = 0;
  if (norm(slant_) > 0) slant_ = normalized(slant_);
}

Expr IncidentWave::formula(Component c) const {
  if (wave_.stack) return 0;
  Expr retarded = Variable::T;
  for (int a = 0; a < 3; ++a)
    retarded = retarded - wave_.direction[a] / wave_.medium.speed() * Expr(coordinate(a));
  return amplitudes_[c] * substitute(wave_.waveform.ofTime, Variable::T, retarded);
}

std::vector<Tone> IncidentWave::audible(std::vector<Tone> tones) const {
  double peak = 0;
  for (Tone& tone : tones) {
    const bool travels = wave_.medium.waveNumber(tone.actual).real() >= norm(wave_.fixedPart);
    tone.amplitude *= travels ? wave_.taper(tone.actual / twoPi) / grid_.parts() : 0;
    peak = std::max(peak, std::abs(tone.amplitude));
  }
  std::erase_if(tones, [&](const Tone& tone) { return std::abs(tone.amplitude) <= faintestTone * peak; });
  return tones;
}

// From the exact field, on the line that the wave reaches last.
double IncidentWave::ringingAtEnd(const Burst& burst, const std::vector<Tone>& tones) const {
  const Stack& stack = wave_.stack.value();
  const Box bounds = wave_.totalField.bounds();
  std::vector<double> heights{bounds.min[stack.axis], bounds.max[stack.axis]};
  for (const double face : stack.faces) heights.push_back(std::clamp(face, heights[0], heights[1]));
  Vec3 point;
  for (int a = 0; a < grid_.dim(); ++a) point[a] = (slant_[a] > 0 ? bounds.max : bounds.min)[a];

  constexpr int looks = 9;
  std::vector<Phasors> sums(looks * heights.size());
  double peak = 0;
  for (const Tone& tone : tones) {
    peak += std::abs(tone.amplitude);
    const StackField field(stack, Illumination::of(wave_, problem_.domain, tone.actual));
    for (std::size_t h = 0; h < heights.size(); ++h) {
      point[stack.axis] = heights[h];
      const Phasors here = field.at(point);
      for (int look = 0; look < looks; ++look) {
        const double time = burst.to - 0.0037 * look * (burst.to - burst.from);
        sums[looks * h + look].add(tone.amplitude * std::polar(1., -tone.stepped * time), here);
      }
    }
  }
  double most = 0;
  for (const Phasors& sum : sums) {
    for (const Complex value : sum.of[Electric])
      most = std::max(most, grid_.parts() == 2 ? std::abs(value) : std::abs(value.real()));
  }
  return most / peak;
}

std::string IncidentWave::compose(const Clock& clock, const Column::Closure& close) {
  if (!wave_.stack) return "";
  std::optional<Burst> burst = Burst::of(wave_.waveform.ofTime, clock.dt, leads_);
  std::vector<Tone> tones;
  double ringing = infinity;
  for (int doublings = 0; burst && doublings <= mostDoublings && ringing > quietRinging; ++doublings) {
    const std::optional<std::vector<Tone>> all = burst->tones(clock.isLeapfrog);
    if (!all) break;
    tones = audible(*all);
    ringing = ringingAtEnd(*burst, tones);
    tones_.from = burst->from;
    tones_.to = burst->to;
    burst->to += burst->to - burst->from;
  }
  if (tones.empty()) refuseAsNoBurst(wave_);

  const Column column(problem_, *wave_.stack, close);
  for (const Tone& tone : tones) {
    const Illumination light = Illumination::of(wave_, problem_.domain, tone.actual);
    tones_.stepped.push_back(tone.stepped);
    tones_.slants.push_back(dot(light.lateral, slant_));
    for (Complex& value : tones_.amplitudes.emplace_back(column.solve(light))) value *= tone.amplitude;
  }
  if (ringing <= audibleRinging) return "";
  return fmt::format(
      "{}: the bare layers still ring with {:.1e} of the wave at t = {:.4g}, where it is cut off; narrow the "
      "pulse's bandwidth",
      wave_.origin, ringing, tones_.to);
}

IncidentSamples IncidentWave::sampleTones(const Clock& clock, const std::vector<Node>& nodes) const {
  const Vec3 origin = Illumination::of(wave_, problem_.domain, 1).origin;
  std::map<std::tuple<int, double, double, double>, int> numbers;
  std::vector<TonePlayer::Voice> voices;
  std::vector<int> places;
  std::vector<double> factors;
  for (const Node& node : nodes) {
    const auto [real, sign] = grid_.fold(node);
    const Vec3 place = grid_.position(real);
    const TonePlayer::Voice voice{Column::numberOf(grid_, wave_.stack->axis, real),
                                  dot(slant_, place - origin),
                                  grid_.phaseAt(node.index) * std::polar(1., dot(wave_.fixedPart, place))};
    const auto [entry, isNew] = numbers.try_emplace(
        {voice.channel, voice.distance, voice.factor.real(), voice.factor.imag()}, sizeOf(voices));
    if (isNew) voices.push_back(voice);
    places.push_back(grid_.parts() * entry->second);
    factors.push_back(sign);
  }
  return {Playback(TonePlayer(tones_, voices, grid_.parts()), clock), std::move(places), std::move(factors)};
}

IncidentSamples IncidentWave::sample(const Clock& clock, const std::vector<Node>& nodes) const {
  if (wave_.stack) return sampleTones(clock, nodes);
  std::vector<double> delays;
  std::vector<double> factors;
  for (const Node& node : nodes) {
    const auto [real, sign] = grid_.fold(node);
    delays.push_back(dot(wave_.direction, grid_.position(real)) / wave_.medium.speed());
    factors.push_back(sign * amplitudes_[node.component]);
  }
  IncidentSamples samples{Playback(wave_.waveform.ofTime, clock, leads_, delays), {}, std::move(factors)};
  for (int k = 0; k < sizeOf(nodes); ++k) samples.places.push_back(samples.playback.placeOf(k));
  return samples;
}

void refuseAsNoBurst(const PlaneWave& wave) {
  refuse(
      "{}: on layers, between Bloch walls or in a medium with poles, a plane wave must start from silence, "
      "end, and be resolved by the grid; give it a pulse, or more cells",
      wave.waveform.origin);
}

}  // namespace cfmax
