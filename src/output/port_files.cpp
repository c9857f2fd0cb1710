#include "output/port_files.hpp"
#include <charconv>
#include <fstream>
#include "output/grid_array.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/version.hpp"

namespace cfmax {
namespace {

/// A mode's fields are stored at no more of the frequencies than this.
constexpr int mostStoredFrequencies = 11;

/// One component of some modes, on the box of nodes that the window has.
void writeComponent(Hdf5Writer& file, const Grid& grid, const Guide& guide, Component c,
                    const std::vector<GuidedMode>& modes, Extents shape) {
  const Field field = fieldOf(c);
  const bool isAlong = directionOf(c) == guide.port.axis;
  const std::vector<Section::Row>& rows = (isAlong ? guide.section.along : guide.section.across)[field];
  std::optional<IndexBox> box;
  for (const Section::Row& row : rows) {
    if (row.node.component != c) continue;
    if (!box) box = IndexBox::only(row.node.index);
    for (int a = 0; a < 3; ++a) {
      box->begin[a] = std::min(box->begin[a], row.node.index[a]);
      box->end[a] = std::max(box->end[a], row.node.index[a] + 1);
    }
  }
  if (!box) return;
  const GridArray array{std::string(fieldNames[c]), grid.dim(), *box, *box};
  for (const std::uint64_t extent : array.shape()) shape.push_back(extent);
  std::vector<Complex> values(modes.size() * box->count());
  for (std::size_t m = 0; m < modes.size(); ++m) {
    const GuidedMode& mode = modes[m];
    const Complex power = guide.power(mode, mode) * guide.section.cellArea / guide.impedance();
    const double sense = isAlong == (field == Electric) ? guide.port.sense : 1;
    const Complex factor = sense / (field == Magnetic ? guide.impedance() : 1) /
                           std::sqrt(mode.isCutOff ? std::abs(power) : power);
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (rows[k].node.component == c)
        values[m * box->count() + box->offsetOf(rows[k].node.index)] =
            factor * (isAlong ? mode.along : mode.across)[field][k];
    }
  }
  file.create(array.name, shape, Stored::Complex128);
  file.write(array.name, {{Extents(shape.size()), shape}}, reinterpret_cast<const double*>(values.data()));
  writeCoordinates(file, grid, c, *box);
}

void writeFields(const Path& path, const Grid& grid, const Guide& guide, const std::vector<double>& all) {
  std::vector<double> frequencies(std::min(sizeOf(all), mostStoredFrequencies));
  for (int k = 0; k < sizeOf(frequencies); ++k)
    frequencies[k] = all[k * (all.size() - 1) / std::max(1, sizeOf(frequencies) - 1)];
  std::vector<GuidedMode> modes;
  std::vector<Complex> indices;
  for (int m = 0; m < guide.port.modes; ++m) {
    for (const double frequency : frequencies)
      indices.push_back(modes.emplace_back(guide.modeAt(m, frequency)).index);
  }
  const Communicator alone(MPI_COMM_SELF);
  const IndexBox window = grid.nodesIn(CellCorner, guide.port.box.grown(grid.largestSpacing()));
  Hdf5Writer file(
      alone, path,
      (componentCount * static_cast<double>(window.count()) / window.extent(guide.port.axis) + 2) *
          sizeOf(modes) * sizeof(Complex));
  file.attribute("format_version", std::int64_t{formatVersion});
  const Extents shape{static_cast<std::uint64_t>(guide.port.modes), frequencies.size()};
  file.create("frequency", {shape[1]});
  file.write("frequency", {{{0}, {shape[1]}}}, frequencies.data());
  file.create("n_eff", shape, Stored::Complex128);
  file.write("n_eff", {{{0, 0}, shape}}, reinterpret_cast<const double*>(indices.data()));
  for (const Component c : grid.components()) writeComponent(file, grid, guide, c, modes, shape);
  file.commit();
}

}  // namespace

void writePortWaves(const Path& folder, const Problem& problem, const std::vector<PortWave>& waves) {
  std::string text = "frequency,port,incoming_re,incoming_im,outgoing_re,outgoing_im\n";
  for (auto wave = waves.begin(); const double frequency : problem.monitors.back().frequencies) {
    for (const Channel& channel : problem.channels) {
      const auto [in, out] = *wave++;
      text += fmt::format("{},{},{}", frequency, csvText(channel.label),
                          csvRow(std::array{in.real(), in.imag(), out.real(), out.imag()}));
    }
  }
  writeFile(folder / "port_waves.csv", text);
}

std::vector<PortWave> readPortWaves(const Path& folder, const Problem& problem) {
  std::ifstream file(folder / "port_waves.csv");
  std::vector<PortWave> waves;
  std::string line;
  std::getline(file, line);
  bool isWhole = true;
  while (isWhole && std::getline(file, line)) {
    // A port's name may hold commas, so the numbers are counted from the end.
    const std::vector<std::string> cells = split(line, ',');
    std::array<double, 4> numbers{};
    isWhole = cells.size() > numbers.size();
    for (std::size_t k = 0; k < numbers.size() && isWhole; ++k) {
      const std::string& cell = cells[cells.size() - numbers.size() + k];
      isWhole = std::from_chars(cell.data(), cell.data() + cell.size(), numbers[k]).ec == std::errc();
    }
    waves.push_back({{numbers[0], numbers[1]}, {numbers[2], numbers[3]}});
  }
  if (!isWhole || waves.size() != problem.channels.size() * problem.monitors.back().frequencies.size())
    fail("{} is not as its run left it; remove that folder, and pass --restart",
         (folder / "port_waves.csv").string());
  return waves;
}

void writeModes(const Path& folder, const Problem& problem, const Grid& grid, const Guides& guides) {
  const std::vector<double>& frequencies = problem.monitors.back().frequencies;
  std::string text = "port,mode,frequency,n_eff\n";
  for (const Channel& channel : problem.channels) {
    const Guide& guide = guides[channel.port];
    for (const double frequency : frequencies) {
      const GuidedMode mode = guide.modeAt(channel.mode, frequency);
      text += fmt::format("{},{},{}", csvText(guide.port.name), channel.mode + 1,
                          csvRow(std::array{frequency, mode.isCutOff ? 0 : mode.index.real()}));
    }
  }
  writeFile(folder / "ports.csv", text);
  makeFolder(folder / "ports");
  for (const Guide& guide : guides)
    writeFields(folder / "ports" / (guide.port.name + ".h5"), grid, guide, frequencies);
}

}  // namespace cfmax
