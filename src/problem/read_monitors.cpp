#include "problem/readers.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

constexpr int maxFrequencies = 10000;
constexpr std::size_t maxNameBytes = 200;

}  // namespace

std::string readFileStem(const Entry& entry) {
  std::string name = entry.text();
  const bool unsafe =
      std::any_of(name.begin(), name.end(), [](unsigned char c) { return c < ' ' || c == '/' || c == '\\'; });
  if (unsafe || name.starts_with('.') || name.size() > maxNameBytes) {
    entry.expected(
        fmt::format("a file name of at most {} bytes, with no slash and no dot in front", maxNameBytes));
  }
  if (lowercase(name) == "convergence")
    entry.reject("cfmax converge writes a file of this name; choose another");
  return name;
}

std::vector<double> readFrequencies(const Table& monitor, const Problem& problem) {
  const bool inWavelengths = monitor.find("wavelengths") && !monitor.either("frequencies", "wavelengths");
  const Entry entry = monitor[inWavelengths ? "wavelengths" : "frequencies"];
  std::vector<double> frequencies;
  if (entry.isTable()) {
    const Table range = entry.table("range");
    const double from = range["from"].positive();
    const double to = range["to"].positive();
    const auto count = static_cast<int>(range["count"].whole(1, maxFrequencies));
    for (int i = 0; i < count; ++i) frequencies.push_back(from + (to - from) * i / std::max(1, count - 1));
  } else {
    for (const Entry& frequency : entry.list(maxFrequencies)) frequencies.push_back(frequency.positive());
  }
  if (frequencies.empty())
    entry.expected(inWavelengths ? "at least one wavelength" : "at least one frequency");
  for (double& value : frequencies) value = inWavelengths ? problem.vacuum.speed() / value : value;
  return frequencies;
}

Box readWindow(const Table& table, const Problem& problem, bool flat) {
  const Box box{readPointInGrid(table["min"], problem, true), readPointInGrid(table["max"], problem, true)};
  int flatAxes = 0;
  for (int a = 0; a < problem.dim(); ++a) {
    if (box.max[a] < box.min[a]) table["max"].reject(fmt::format("it lies below min along {}", axisNames[a]));
    flatAxes += box.max[a] == box.min[a] ? 1 : 0;
  }
  if (flat && flatAxes != 1) {
    table["max"].reject(std::string("a flat surface has min equal to max along just one axis") +
                        (table.find("type") ? "; for a closed one give a shape" : ""));
  }
  return box;
}

namespace {

void readProbe(const Table& table, const Problem& problem, MonitorSpec& monitor) {
  monitor.at = readPointInGrid(table["at"], problem);
}

void readResonances(const Table& table, const Problem& problem, MonitorSpec& monitor) {
  readProbe(table, problem, monitor);
  const Vec3 band = table["band"].point(2);
  if (band[0] < 0 || band[1] <= band[0]) table["band"].reject("expected [low, high] with 0 ≤ low < high");
  monitor.band = {band[0], band[1]};
  if (const auto from = table.find("from")) {
    monitor.from = from->nonNegative();
    if (monitor.from >= problem.endTime) from->reject("it must be before time.end");
  }
}

void readFlux(const Table& table, const Problem& problem, MonitorSpec& monitor) {
  if (table.either("shape", table.find("max") ? "max" : "min")) {
    monitor.surface = readBody(table["shape"], problem);
  } else {
    monitor.box = readWindow(table, problem, true);
  }
  monitor.frequencies = readFrequencies(table, problem);
}

void readFarField(const Table& table, const Problem& problem, MonitorSpec& monitor) {
  monitor.surface = readBody(table["shape"], problem);
  monitor.frequencies = readFrequencies(table, problem);
}

void readDiffraction(const Table& table, const Problem& problem, MonitorSpec& monitor) {
  monitor.box = readWindow(table, problem, true);
  monitor.frequencies = readFrequencies(table, problem);
  for (int a = 0; a < problem.dim(); ++a) {
    const double length = monitor.box.max[a] - monitor.box.min[a];
    if (a == monitor.normalAxis() ||
        (problem.domain.periodic[a] && length > (1 - 1e-9) * problem.domain.length(a)))
      continue;
    table["max"].reject(fmt::format(
        "it must span a periodic cell; make the walls along {} periodic, and let it go from one to the other",
        axisNames[a]));
  }
  if (problem.planeWaves.size() != 1) table.entry().reject("efficiencies need exactly one plane_wave source");
  if (problem.planeWaves[0].freeDirection()[monitor.normalAxis()] == 0)
    table.entry().reject("the plane wave does not cross it; turn one of the two");
}

void readScattering(const Table& table, const Problem& problem, MonitorSpec& monitor) {
  readFarField(table, problem, monitor);
  monitor.files.push_back(monitor.name + "_far.csv");
  if (problem.planeWaves.size() != 1)
    table.entry().reject("cross-sections need exactly one plane_wave source");
}

void readSpectrum(const Table& table, const Problem& problem, MonitorSpec& monitor) {
  monitor.box = readWindow(table, problem, false);
  monitor.frequencies = readFrequencies(table, problem);
  monitor.files = {monitor.name + ".h5"};
}

struct MonitorKind {
  const char* name;
  MonitorType type;
  /// Null if it has no keys of its own.
  void (*read)(const Table&, const Problem&, MonitorSpec&);
};

constexpr std::array kinds{MonitorKind{"probe", MonitorType::Probe, readProbe},
                           MonitorKind{"energy", MonitorType::Energy, nullptr},
                           MonitorKind{"resonances", MonitorType::Resonances, readResonances},
                           MonitorKind{"flux", MonitorType::Flux, readFlux},
                           MonitorKind{"scattering", MonitorType::Scattering, readScattering},
                           MonitorKind{"far_field", MonitorType::FarField, readFarField},
                           MonitorKind{"diffraction", MonitorType::Diffraction, readDiffraction},
                           MonitorKind{"spectrum", MonitorType::Spectrum, readSpectrum}};

MonitorSpec readMonitor(const Table& table, const Problem& problem) {
  const MonitorKind& kind = kindOf(table, kinds);
  MonitorSpec monitor;
  monitor.type = kind.type;
  monitor.name = readFileStem(table["name"]);
  monitor.origin = table.entry().origin();
  monitor.files = {monitor.name + ".csv"};
  if (kind.read != nullptr) kind.read(table, problem, monitor);
  return monitor;
}

}  // namespace

std::optional<std::array<double, 2>> bandOfMonitors(Document& document, const Problem& problem) {
  const std::optional<Entry> list = Table(document, document.root, "", "top level").find("monitor");
  std::vector<double> all;
  for (const Table& table : list ? list->namedTables("monitor") : std::vector<Table>()) {
    if (table.find("frequencies") || table.find("wavelengths"))
      std::ranges::copy(readFrequencies(table, problem), std::back_inserter(all));
    if (const auto band = table.find("band"))
      std::ranges::copy_n(band->point(2).begin(), 2, std::back_inserter(all));
  }
  if (const auto ports = Table(document, document.root, "", "top level").find("s_parameters"))
    std::ranges::copy(readFrequencies(ports->table("s_parameters"), problem), std::back_inserter(all));
  if (all.empty()) return std::nullopt;
  return std::array{std::max(0., std::ranges::min(all)), std::ranges::max(all)};
}

void readMonitors(const Table& top, Problem& problem) {
  const std::optional<Entry> list = top.find("monitor");
  if (!list) return;
  for (const Table& table : list->namedTables("monitor"))
    problem.monitors.push_back(readMonitor(table, problem));
  for (const MonitorSpec& owner : problem.monitors) {
    if (owner.type != MonitorType::Scattering) continue;
    for (const MonitorSpec& other : problem.monitors) {
      if (lowercase(other.name) != lowercase(owner.name) + "_far") continue;
      refuse("{}: the monitor {} writes a file of this name; choose another", other.origin, owner.name);
    }
  }
}

}  // namespace cfmax
