#include <algorithm>
#include <cmath>

#include "advice/advice.hpp"

namespace cfmax {
namespace {

constexpr double fewestPointsForSpectra = 10;
/// For a source's typical frequency. A broad pulse may reach beyond the frequencies that are asked for.
constexpr double fewestPointsForSources = 5;
/// Relative to the peak: an incident amplitude below this is too weak.
constexpr double weakAmplitude = 1e-3;

void reviewSource(Review& review, const Drive& drive, const Medium& medium) {
  const double frequency = drive.typicalFrequency();
  const double points =
      std::min(medium.speed(), medium.speedAt(frequency)) / frequency / review.grid.largestSpacing();
  if (points >= fewestPointsForSources) return;
  const bool isNatural = review.problem.vacuum == Medium{};
  review.warn(drive.origin(),
              "the grid cannot resolve this source: its typical frequency {:.3g} has {:.2g} points per "
              "wavelength; use more cells or a lower frequency and bandwidth, and check the units{}",
              frequency, points, isNatural && points < 1e-3 ? " (for hertz, set units = \"SI\")" : "");
}

void reviewSpectrum(Review& review, const MonitorSpec& spec) {
  const double highest = std::ranges::min(spec.frequencies, {},
                                          [&](double f) { return pointsPerWavelength(review.problem, f); });
  if (const double points = pointsPerWavelength(review.problem, highest); points < fewestPointsForSpectra) {
    review.warn(spec.origin,
                "frequency {:g} has only {:.1f} points per wavelength in the densest medium; use at least {}",
                highest, points, fewestPointsForSpectra);
  }
  if (spec.type == MonitorType::Ports || review.drives.empty() || startsFromFields(review.problem) ||
      !std::ranges::all_of(review.drives, &Drive::isOfTimeAlone))
    return;
  const auto taperOf = [&](const Drive& drive, double frequency) {
    const std::size_t number = &drive - review.drives.data();
    return number < review.problem.planeWaves.size() ? review.problem.planeWaves[number].taper(frequency) : 1;
  };
  std::vector<double> strength(spec.frequencies.size());
  for (const Drive& drive : review.drives) {
    for (std::size_t f = 0; f < strength.size() && drive.spectrum().peak() > 0; ++f)
      strength[f] = std::max(strength[f], taperOf(drive, spec.frequencies[f]) *
                                              std::abs(drive.spectrum().at(spec.frequencies[f])) /
                                              drive.spectrum().peak());
  }
  const auto weakest = std::ranges::min_element(strength);
  if (*weakest >= weakAmplitude) return;
  review.warn(spec.origin, "frequency {:g} has almost no incident power ({:.1e} of the peak); widen {}",
              spec.frequencies[weakest - strength.begin()], *weakest * *weakest,
              review.problem.ports.empty() ? "the source's band" : "the band of s_parameters");
}

void reviewSkinDepths(Review& review) {
  double frequency = highestNamedFrequency(review.problem);
  for (const Drive& drive : review.drives) {
    if (frequency == 0 && drive.isOfTimeAlone()) frequency = drive.typicalFrequency();
  }
  if (!(frequency > 0)) return;
  const std::vector<Region>& regions = review.problem.regions;
  for (const Region& region : regions) {
    const double cells = skinDepth(region.medium, frequency) / review.grid.largestSpacing();
    if (cells >= fewestCellsPerSkinDepth || (&region != regions.data() && region.medium == regions[0].medium))
      continue;
    review.warn(region.origin,
                "the skin depth of {} at frequency {:g} is {:.2g} cells, which the grid cannot resolve; use "
                "{:.0f} cells along x, or medium = \"pec\" for a good conductor",
                region.name, frequency, cells,
                std::ceil(review.grid.cells()[0] * fewestCellsPerSkinDepth / cells));
  }
}

}  // namespace

void reviewResolution(Review& review) {
  const Problem& problem = review.problem;
  for (int k = 0; k < sizeOf(review.drives); ++k) {
    const int dipole = k - sizeOf(problem.planeWaves);
    const int region = dipole >= 0 && dipole < sizeOf(problem.dipoles)
                           ? problem.scene.regionAt(problem.dipoles[dipole].at)
                           : 0;
    if (review.drives[k].isOfTimeAlone() && !problem.hasExact && problem.ports.empty())
      reviewSource(review, review.drives[k], problem.regions[region].medium);
  }
  for (const MonitorSpec& spec : problem.monitors) {
    if (!spec.frequencies.empty()) reviewSpectrum(review, spec);
  }
  reviewSkinDepths(review);
}

}  // namespace cfmax
