#include "advice/advice.hpp"
#include "problem/loss_fit.hpp"

namespace cfmax {
namespace {

/// A material's fit is poor beyond this error, and is trusted this far beyond its band.
constexpr double poorFit = 0.05;
constexpr double bandMargin = 1.01;
/// Of a wave's power: an error below this in what is absorbed on the way across a body does not count.
constexpr double leastAbsorbed = 2e-4;
/// A region's medium is a fit's if their ε agree to this, as the rounding of the poles leaves them.
constexpr double sameMedium = 1e-4;

bool looksForResonances(const Problem& problem) {
  return std::ranges::count(problem.monitors, MonitorType::Resonances, &MonitorSpec::type) > 0;
}

/// The file's ε at the monitors' frequencies, or all over the band if the case names none.
PermittivitySamples samplesInUse(const Problem& problem, const MaterialFit& fit) {
  PermittivitySamples samples;
  for (const MonitorSpec& spec : problem.monitors) {
    for (const double frequency : spec.frequencies) {
      const auto below = std::ranges::lower_bound(fit.data, frequency, std::greater(),
                                                  &PermittivitySamples::value_type::first);
      if (below == fit.data.end() || (below == fit.data.begin() && below->first != frequency)) continue;
      const auto above = below->first == frequency ? below : std::prev(below);
      const double share = above == below ? 0 : (frequency - below->first) / (above->first - below->first);
      samples.emplace_back(frequency, below->second + share * (above->second - below->second));
    }
  }
  return samples.empty() || looksForResonances(problem) ? fit.data : samples;
}

/// The diagonal of all that is made of it.
double sizeOfBodies(const Problem& problem, const MaterialFit& fit) {
  const double omega = twoPi * fit.band[1];
  Box bounds;
  for (int region = 0; region < sizeOf(problem.regions); ++region) {
    const Complex epsilon = problem.regions[region].medium.permittivity(omega) / problem.vacuum.epsilon;
    if (std::abs(epsilon / fit.medium.permittivity(omega) - 1.) > sameMedium) continue;
    const Box body = region == 0 ? problem.domain.box : problem.scene.body(region).bounds();
    if (body.isEmpty()) continue;
    bounds.include(body.min);
    bounds.include(body.max);
  }
  return bounds.isEmpty() ? 0 : norm(bounds.max - bounds.min);
}

void reviewAbsorption(Review& review, const MaterialFit& fit, const PermittivitySamples& samples) {
  // A resonance crosses its body again and again.
  const double way = looksForResonances(review.problem) ? infinity : sizeOfBodies(review.problem, fit);
  /// With Im ε.
  struct Miss {
    double frequency;
    double given;
    double fitted;
  };
  std::vector<Miss> misses;
  for (const auto& [frequency, given] : samples) {
    const Complex fitted = fit.medium.permittivity(twoPi * frequency);
    const Miss miss{frequency, std::max(0., given.imag()), fitted.imag()};
    const double absorbed = twoPi * frequency / review.problem.vacuum.speed() * way *
                            std::abs(miss.fitted - miss.given) / std::sqrt(std::abs(given));
    if (!holdsLoss(fitted, given) && absorbed > leastAbsorbed) misses.push_back(miss);
  }
  if (misses.empty()) return;
  const Miss worst = std::ranges::max(
      misses, {}, [](const Miss& miss) { return std::abs(std::log(miss.fitted / miss.given)); });
  const auto [lowest, highest] = std::ranges::minmax(misses, {}, &Miss::frequency);
  review.warn(fit.origin,
              "passive poles cannot hold its absorption{}: at frequency {:.4g} the fit absorbs {}, with Im "
              "epsilon = {:.2g} for {:.2g}; "
              "run narrower ranges one by one, each with a dozen frequencies at most",
              lowest.frequency < highest.frequency ? fmt::format(" between the frequencies {:.4g} and {:.4g}",
                                                                 lowest.frequency, highest.frequency)
                                                   : "",
              worst.frequency,
              worst.given > 0 ? fmt::format("{:.3g} times as much as the file", worst.fitted / worst.given)
                              : "where the file does not",
              worst.fitted, worst.given);
}

void reviewFit(Review& review, const MaterialFit& fit) {
  for (const std::string& doubt : fit.doubts) review.warn(fit.origin, "{}", doubt);
  const PermittivitySamples samples = samplesInUse(review.problem, fit);
  if (const double error = largestFitError(fit.medium, samples); error > poorFit)
    review.warn(
        fit.origin,
        "passive poles fit its data only to {:.2g}%; narrow its band, and look at the fit with cfmax plot",
        100 * error);
  reviewAbsorption(review, fit, samples);
  for (const MonitorSpec& spec : review.problem.monitors) {
    const auto outside = std::ranges::find_if(spec.frequencies, [&](double f) {
      return f < fit.band[0] / bandMargin || f > fit.band[1] * bandMargin;
    });
    if (outside == spec.frequencies.end()) continue;
    return review.warn(spec.origin,
                       "frequency {:g} is outside the band for which {} is fitted; widen that band", *outside,
                       fit.name);
  }
}

}  // namespace

void reviewFits(Review& review) {
  for (const MaterialFit& fit : review.problem.materialFits) reviewFit(review, fit);
}

}  // namespace cfmax
