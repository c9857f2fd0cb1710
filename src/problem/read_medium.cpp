#include <charconv>
#include <set>
#include "problem/loss_fit.hpp"
#include "problem/material_file.hpp"
#include "problem/readers.hpp"
#include "support/text_file.hpp"

namespace cfmax {
namespace {

constexpr std::size_t maxPoles = 100;

/// A band may end this far beyond the data, relative to itself, as rounding makes it.
constexpr double bandSlack = 1e-6;

/// To eight digits, which machines agree on.
double roundedForCase(double value) {
  const std::string digits = fmt::format("{:.7e}", value);
  std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return value;
}

std::array<double, 2> readFitBand(const Table& table, const Problem& problem) {
  if (const auto given = table.find("band")) {
    const Vec3 band = given->point(2);
    if (band[0] <= 0 || band[1] < band[0])
      given->reject("expected the frequencies [low, high] with 0 < low ≤ high");
    return {band[0], band[1]};
  }
  const auto band = bandOfMonitors(table.document(), problem);
  if (!band || (*band)[0] == 0)
    table["file"].reject(
        "no monitor gives the frequencies to fit it for; add band = [low, high] to the medium");
  return band.value();
}

/// Those at which alone the case reads the medium; none if a band is given, or searched for resonances.
std::vector<double> namedFrequencies(const Table& medium, const Problem& problem) {
  if (medium.find("band")) return {};
  const Table top(medium.document(), medium.document().root, "", "top level");
  const std::optional<Entry> monitors = top.find("monitor");
  std::vector<Table> tables = monitors ? monitors->namedTables("monitor") : std::vector<Table>();
  if (const auto ports = top.find("s_parameters")) tables.push_back(ports->table("s_parameters"));
  std::set<double> all;
  for (const Table& table : tables) {
    if (table.find("frequencies") || table.find("wavelengths"))
      std::ranges::copy(readFrequencies(table, problem), std::inserter(all, all.end()));
  }
  if (monitors && std::ranges::any_of(monitors->namedTables("monitor"),
                                      [](const Table& table) { return table.find("band").has_value(); }))
    return {};
  return {all.begin(), all.end()};
}

MaterialFit fitFile(const Table& table, const std::string& name, const Problem& problem) {
  const Entry file = table["file"];
  if (!problem.lengthUnit)
    file.reject("its wavelengths need a unit; set length_unit at the top, such as 1e-6 for micrometres");
  const std::array<double, 2> band = readFitBand(table, problem);
  const std::vector<double> frequencies = namedFrequencies(table, problem);
  const std::filesystem::path path = pathOf(file, table.document());
  const OpticalData data = file.blame([&] { return parseMaterial(readTextFile(path), path.string()); });
  // Over a frequency it is the wavelength in µm, and the other way round.
  const double speed = 1e6 * problem.lengthUnit.value() * problem.vacuum.speed();
  if (speed / band[1] < data.refraction.shortest * (1 - bandSlack) ||
      speed / band[0] > data.refraction.longest * (1 + bandSlack)) {
    table.find("band").value_or(file).reject(fmt::format(
        "the frequencies {:.6g} to {:.6g} are wavelengths of {:.4g} to {:.4g} µm, but {} covers "
        "{:.4g} to {:.4g} µm; keep band within {:.6g} to {:.6g}, and check the units",
        band[0], band[1], speed / band[0], speed / band[1], path.string(), data.refraction.shortest,
        data.refraction.longest, speed / data.refraction.longest, speed / data.refraction.shortest));
  }
  MaterialFit fit{file.origin(), name, band, {}, 0, {}, data.doubts};
  PermittivitySamples across;
  PermittivitySamples named;
  file.blame([&] {
    if (const auto doubt = data.doubtOfLoss(speed / band[1], speed / band[0])) fit.doubts.push_back(*doubt);
    for (const double wavelength : data.samplesBetween(speed / band[1], speed / band[0]))
      across.emplace_back(speed / wavelength, data.permittivityAt(wavelength));
    for (const double frequency : frequencies)
      named.emplace_back(frequency, data.permittivityAt(speed / frequency));
  });
  fit.data = across;
  fit.data.insert(fit.data.end(), named.begin(), named.end());
  std::ranges::stable_sort(fit.data, std::greater(), &PermittivitySamples::value_type::first);
  const auto known = std::ranges::find(problem.materialFits, fit.data, &MaterialFit::data);
  if (known != problem.materialFits.end()) return *known;
  fit.medium = fitPoles(across);
  if (table.document().fitsAbsorption) fit.medium = holdAbsorption(fit.medium, across, named);
  fit.error = largestFitError(fit.medium, fit.data);
  return fit;
}

/// Puts the fitted poles into the case, so that the resolved case stands alone.
void inlineMaterialFile(const Table& table, const std::string& name, Problem& problem) {
  for (const char* key : {"epsilon", "index", "poles", "sigma"}) {
    if (const auto entry = table.find(key))
      entry->reject("the file gives the permittivity; remove one of the two");
  }
  // The poles stand for all that is read here.
  const auto fingerprint = table.document().fingerprint;
  const MaterialFit fit = fitFile(table, name, problem);
  table.document().fingerprint = fingerprint;
  if (fit.name == name) problem.materialFits.push_back(fit);
  toml::array poles;
  for (const Pole& pole : fit.medium.poles) {
    poles.push_back(toml::table{{"plasma", roundedForCase(std::sqrt(pole.strength) / twoPi)},
                                {"frequency", roundedForCase(pole.resonance / twoPi)},
                                {"damping", roundedForCase(pole.damping / twoPi)}});
  }
  table.raw().erase("file");
  table.raw().erase("band");
  table.raw().insert("epsilon", roundedForCase(fit.medium.epsilon));
  table.raw().insert("poles", std::move(poles));
}

Pole readPole(const Table& table, const Medium& vacuum) {
  const Pole pole{vacuum.epsilon * std::pow(twoPi * table["plasma"].nonNegative(), 2),
                  twoPi * table["frequency"].nonNegative(), twoPi * table["damping"].nonNegative()};
  if (!(pole.strength / vacuum.epsilon + pole.resonance * pole.resonance + pole.damping * pole.damping <
        1e100))
    table.entry().reject("its frequencies are beyond the limit of 1e49; check their units");
  return pole;
}

}  // namespace

Medium readMedium(const Entry& entry, const std::string& name, Problem& problem) {
  Medium medium = problem.vacuum;
  if (entry.isText()) {
    medium.conductor = entry.choice({"pec", "pmc"}) == 0 ? Electric : Magnetic;
    return medium;
  }
  const Table table = entry.table("medium");
  if (table.find("file")) inlineMaterialFile(table, name, problem);
  if (const auto band = table.find("band")) band->reject("only a medium from a file has a band; remove it");
  const double mu = table["mu"].positive();
  const std::optional<Entry> index = table.find("index");
  if (index && table.find("epsilon")) index->reject("give either index or epsilon, not both");
  medium.epsilon *= index ? std::pow(index->positive(), 2) / mu : table["epsilon"].positive();
  medium.mu *= mu;
  medium.sigma = table["sigma"].nonNegative();
  if (const auto poles = table.find("poles")) {
    for (const Entry& pole : poles->list(maxPoles))
      medium.poles.push_back(readPole(pole.table("pole"), problem.vacuum));
  }
  std::erase_if(medium.poles, [](const Pole& pole) { return pole.strength == 0; });
  return medium;
}

}  // namespace cfmax
