#include <numbers>
#include <set>
#include "support/text.hpp"

#include "problem/port_band.hpp"
#include "problem/readers.hpp"

namespace cfmax {
namespace {

constexpr double decayWithPorts = 1e-6;

/// CODATA 2018.
Medium vacuumInSi() {
  constexpr double speedOfLight = 299792458;
  constexpr double permeability = 1.25663706212e-6;
  return {1 / (permeability * speedOfLight * speedOfLight), permeability, 0, std::nullopt};
}

/// The pulse of ports is not the user's to know, so their run may leave its end to the decay.
void endWithDecay(const Table& top, const Problem& problem) {
  const std::optional<Entry> ports = top.find("s_parameters");
  const Table time = top.section("time");
  if (!ports || time.find("end")) return;
  time.raw().insert(
      "end", mostPeriodsOfPorts / std::ranges::min(readFrequencies(ports->table("s_parameters"), problem)));
  time.raw().insert("until_decayed", decayWithPorts);
}

void readTime(const Table& time, Problem& problem) {
  problem.endTime = time["end"].positive();
  problem.endOrigin = time["end"].origin();
  const std::optional<Entry> courant = time.find("courant");
  problem.courantIsGiven = courant.has_value();
  if (courant) problem.courant = courant->positive();
  problem.courantOrigin = courant ? courant->origin() : time.document().originOf(&time.raw(), "time.courant");
  if (const auto fraction = time.find("until_decayed")) {
    problem.untilDecayed = fraction->positive();
    if (problem.untilDecayed >= 1) fraction->expected("a number between 0 and 1, such as 1e-8");
  }
}

Scheme readScheme(const Table& table) {
  Scheme scheme;
  scheme.stepper =
      static_cast<StepperKind>(table["stepper"].choice({stepperNames.begin(), stepperNames.end()}));
  scheme.stepperOrigin = table["stepper"].origin();
  scheme.precision =
      static_cast<Precision>(table["precision"].choice({precisionNames.begin(), precisionNames.end()}));
  scheme.precisionOrigin = table["precision"].origin();
  if (scheme.stepper == StepperKind::Rk4 && scheme.precision == Precision::Single)
    table["precision"].reject(
        "rk4 runs in double precision only; use stepper = \"leapfrog\", or remove this key");
  scheme.surfaces = static_cast<Surfaces>(table["surfaces"].choice({"auto", "conservative", "patches"}));
  const double order = table["order"].number();
  if (order != 2 && order != 4) table["order"].expected("2 or 4");
  scheme.order = static_cast<int>(order);
  scheme.preset = static_cast<Preset>(table["preset"].choice({"accurate", "paper"}));
  if (const auto degree = table.find("degree")) scheme.degree = static_cast<int>(degree->whole(1, 8));
  if (const auto size = table.find("patch_size")) {
    scheme.patchSize = size->number();
    if (scheme.patchSize < 1 || scheme.patchSize > 8) size->expected("a number of cells from 1 to 8");
  }
  return scheme;
}

OutputSpec readOutput(const Table& table, const Problem& problem) {
  OutputSpec output;
  if (const auto every = table.find("every")) output.every = every->positive();
  const auto isInTime = [](const MonitorSpec& spec) {
    return spec.type == MonitorType::Probe || spec.type == MonitorType::Energy;
  };
  if (!output.every && !table.find("fields") && !problem.monitors.empty() &&
      std::ranges::none_of(problem.monitors, isInTime)) {
    // The resolved case leaves the key out too, so that it runs the same.
    output = {std::nullopt, problem.components, false};
    std::ranges::sort(output.fields);
    return output;
  }
  toml::array all;
  for (const Component c : problem.components) all.push_back(fieldNames[c]);
  table.raw().insert("fields", std::move(all));
  std::set<Component> chosen;
  for (const Entry& name : table["fields"].list(100)) chosen.insert(readComponent(name, fieldNames, problem));
  output.fields.assign(chosen.begin(), chosen.end());
  return output;
}

/// Formulas are real, and have no phase from one cell to the next.
void refuseDataWithBloch(const Problem& problem) {
  if (!problem.bloch || (!problem.hasExact && !hasData(problem))) return;
  refuse(
      "{}: Bloch walls make the fields complex, so the case can have no exact, current, jump or surface "
      "table and no wall data; drive it by sources or initial fields",
      problem.blochOrigin);
}

CheckpointSpec readCheckpoint(const Table& table) {
  CheckpointSpec checkpoint;
  if (const auto steps = table.find("steps")) checkpoint.steps = steps->whole(1, std::int64_t{1} << 53);
  if (const auto minutes = table.find("minutes")) checkpoint.minutes = minutes->positive();
  return checkpoint;
}

}  // namespace

std::filesystem::path pathOf(const Entry& file, const Document& document) {
  return pathIn(document.folder, file.text());
}

Problem readRecord(CaseText source) {
  source.isRecord = true;
  return readProblem(source);
}

Problem readProblem(const CaseText& source) {
  const auto shared = std::make_shared<Document>(source);
  Document& document = *shared;
  const Table top(document, document.root, "", "top level");
  Problem problem;
  readConstants(top);
  if (top["units"].choice({"natural", "SI"}) == 1) problem.vacuum = vacuumInSi();
  if (problem.vacuum != Medium{}) problem.lengthUnit = 1;
  if (const auto unit = top.find("length_unit")) {
    if (problem.lengthUnit) unit->reject("with units = \"SI\" lengths are in metres; remove one of the two");
    problem.lengthUnit = unit->positive();
  }
  problem.manufactured = top["manufactured"].flag();
  readGrid(top, problem);
  endWithDecay(top, problem);
  readTime(top.section("time"), problem);
  readBoundary(top, problem);
  problem.scheme = readScheme(top.section("scheme"));
  readRegions(top, problem);
  readSources(top, problem);
  readMonitors(top, problem);
  readPorts(top, problem);
  refuseDataWithBloch(problem);
  problem.output = readOutput(top.section("output"), problem);
  if (const auto checkpoint = top.find("checkpoint"))
    problem.checkpoint = readCheckpoint(checkpoint->table("checkpoint"));
  problem.resolve = [shared, given = problem.courantIsGiven](double courant) {
    if (!given) shared->root["time"].as_table()->insert_or_assign("courant", courant);
    return fmt::format("{}\n\n{}", resolvedHeading, shared->text());
  };
  if (!problem.materialFits.empty()) {
    problem.withFirstFits = [earlier = source]() mutable {
      earlier.fitsAbsorption = false;
      return readProblem(earlier);
    };
  }
  problem.warnings = document.warnings;
  problem.fingerprint.merge(document.fingerprint);
  return problem;
}

}  // namespace cfmax
