#include <map>
#include "output/port_files.hpp"
#include "support/error.hpp"
#include "support/version.hpp"

namespace cfmax {
namespace {

/// Relative to the incident wave: more that comes into a port which is not excited spoils S.
constexpr double mostEcho = 3e-3;
/// In metres a second.
constexpr double lightSpeed = 299792458;
/// Touchstone's limit.
constexpr std::size_t entriesPerLine = 4;

/// By excitation, then by channel.
using Columns = std::vector<std::vector<Complex>>;

/// Combines the excitations until each has a unit wave coming into its own channel, and none into the
/// others'. A mode that is cut off has no wave, and keeps a column of zeros.
std::vector<std::vector<PortWave>> purified(std::vector<std::vector<PortWave>> runs,
                                            const std::vector<int>& excited) {
  for (std::size_t j = 0; j < runs.size(); ++j) {
    const Complex pivot = runs[j][excited[j]].incoming;
    for (PortWave& wave : runs[j])
      wave = pivot == 0. ? PortWave() : PortWave{wave.incoming / pivot, wave.outgoing / pivot};
    for (std::size_t k = 0; k < runs.size(); ++k) {
      const Complex share = k == j ? 0 : runs[k][excited[j]].incoming;
      for (std::size_t c = 0; c < runs[k].size(); ++c) {
        runs[k][c].incoming -= share * runs[j][c].incoming;
        runs[k][c].outgoing -= share * runs[j][c].outgoing;
      }
    }
  }
  return runs;
}

/// Version 1: the frequencies rise, two ports go column by column on one line, and more go row by row.
std::string touchstone(const Problem& problem, const std::map<double, Columns>& matrices) {
  const std::size_t count = problem.channels.size();
  const double hertz = problem.lengthUnit ? lightSpeed / problem.vacuum.speed() / *problem.lengthUnit : 1;
  std::string text = fmt::format(
      "! Written by cfmax {}. Fields go as exp(+jwt), and the waves are those of the modes, so R is "
      "nominal.\n",
      version());
  if (!problem.lengthUnit)
    text += "! The case has no length_unit, so the frequencies are in its own units.\n";
  // Readers look for the ports' names after the option line.
  text += "# HZ S RI R 50\n";
  for (std::size_t c = 0; c < count; ++c) {
    std::string name = problem.channels[c].label;
    std::ranges::replace_if(
        name, [](unsigned char letter) { return letter > '~' || letter == '=' || letter == '!'; }, '_');
    text += fmt::format("! Port[{}] = {}\n", c + 1, name);
  }

  for (const auto& [frequency, columns] : matrices) {
    text += fmt::format("{}", frequency * hertz);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < count; ++j) {
        const Complex value = count == 2 ? columns[i][j] : columns[j][i];
        text += fmt::format("{} {} {}", count > 2 && j % entriesPerLine == 0 && i + j > 0 ? "\n" : "",
                            value.real(), 0 - value.imag());
      }
    }
    text += '\n';
  }
  return text;
}

}  // namespace

std::vector<std::string> writeSParameters(const Path& folder, const Problem& problem,
                                          const std::vector<std::vector<PortWave>>& waves) {
  const MonitorSpec& spec = problem.monitors.back();
  const std::ptrdiff_t count = std::ssize(problem.channels);
  std::string text = "frequency,to,from,re,im\n";
  std::map<double, Columns> matrices;
  std::tuple<double, int, double> worstEcho{mostEcho, -1, 0};
  for (std::ptrdiff_t f = 0; f < std::ssize(spec.frequencies); ++f) {
    std::vector<std::vector<PortWave>> runs(waves.size());
    for (std::size_t j = 0; j < runs.size(); ++j)
      runs[j].assign(waves[j].begin() + f * count, waves[j].begin() + (f + 1) * count);
    runs = purified(std::move(runs), problem.excitations);
    Columns& columns = matrices[spec.frequencies[f]] = Columns(runs.size());
    for (int to = 0; to < count; ++to) {
      for (std::size_t j = 0; j < runs.size(); ++j) {
        const Complex value = columns[j].emplace_back(runs[j][to].outgoing);
        text += fmt::format("{},{},{},{}", spec.frequencies[f], csvText(problem.channels[to].label),
                            csvText(problem.channels[problem.excitations[j]].label),
                            csvRow(std::array{value.real(), value.imag()}));
        if (to != problem.excitations[j])
          worstEcho = std::max(worstEcho, {std::abs(runs[j][to].incoming), to, spec.frequencies[f]});
      }
    }
  }
  writeFile(folder / "s_parameters.csv", text);
  if (std::ssize(waves) == count)
    writeFile(folder / fmt::format("s_parameters.s{}p", count), touchstone(problem, matrices));
  const auto [echo, channel, frequency] = worstEcho;
  if (channel < 0) return {};
  return {
      fmt::format("{}: at frequency {:g}, {:.1e} of the wave comes back into {}, and S may be off by as "
                  "much; check its direction, "
                  "thicken the absorbing layer, or excite it too",
                  problem.ports[problem.channels[channel].port].origin, frequency, echo,
                  problem.channels[channel].label)};
}

}  // namespace cfmax
