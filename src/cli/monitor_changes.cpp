#include "cli/monitor_changes.hpp"

#include <fmt/format.h>

#include <fstream>

#include "support/text.hpp"

namespace cfmax {
namespace {

using Rows = std::vector<std::vector<double>>;

Rows readRows(const std::filesystem::path& path) {
  std::ifstream file(path);
  std::string line;
  std::getline(file, line);
  Rows rows;
  while (std::getline(file, line)) {
    rows.emplace_back();
    for (const std::string& word : split(line, ','))
      rows.back().push_back(std::strtod(word.c_str(), nullptr));
  }
  return rows;
}

std::string changeOfValues(const Rows& coarse, const Rows& fine) {
  double change = 0;
  double largest = 0;
  for (std::size_t r = 0; r < std::min(coarse.size(), fine.size()); ++r) {
    for (std::size_t column = 1; column < std::min(coarse[r].size(), fine[r].size()); ++column) {
      change = std::max(change, std::abs(coarse[r][column] - fine[r][column]));
      largest = std::max(largest, std::abs(fine[r][column]));
    }
  }
  return fmt::format("changes by {:.2e} of its largest value", change == 0 ? 0 : change / largest);
}

/// A port's name may hold commas, so the columns are counted from the end.
std::string changeOfS(const Rows& coarse, const Rows& fine) {
  const auto entryOf = [](const std::vector<double>& row) {
    return Complex(row.at(row.size() - 2), row.back());
  };
  double change = 0;
  for (std::size_t r = 0; r < std::min(coarse.size(), fine.size()); ++r)
    change = std::max(change, std::abs(entryOf(coarse[r]) - entryOf(fine[r])));
  return fmt::format("changes by {:.2e}", change);
}

/// The grids may find different modes, so each of the shorter list is held against its nearest in the other.
std::string changeOfModes(const Rows& coarse, const Rows& fine) {
  std::string counts = fmt::format("finds {} and {} modes", coarse.size(), fine.size());
  const auto [few, many] =
      std::minmax(coarse, fine, [](const Rows& a, const Rows& b) { return a.size() < b.size(); });
  double change = 0;
  for (const std::vector<double>& mode : few) {
    double nearest = infinity;
    for (const std::vector<double>& other : many)
      nearest = std::min(nearest, std::abs(other[0] / mode[0] - 1));
    change = std::max(change, nearest);
  }
  if (few.empty()) return counts;
  return fmt::format("{}, whose frequencies move by at most {:.2e} of themselves", counts, change);
}

}  // namespace

std::string describeMonitorChanges(const Problem& problem, const std::filesystem::path& coarse,
                                   const std::filesystem::path& fine) {
  std::string text;
  for (const MonitorSpec& spec : problem.monitors) {
    const bool hasModes = spec.type == MonitorType::Resonances;
    if (!hasModes && spec.type != MonitorType::Flux && spec.type != MonitorType::Scattering) continue;
    const std::string file = spec.name + ".csv";
    text += fmt::format(
        "{} to {}: {} {}\n", coarse.filename().string(), fine.filename().string(), file,
        (hasModes ? changeOfModes : changeOfValues)(readRows(coarse / file), readRows(fine / file)));
  }
  if (!problem.ports.empty())
    text +=
        fmt::format("{} to {}: s_parameters.csv {}\n", coarse.filename().string(), fine.filename().string(),
                    changeOfS(readRows(coarse / "s_parameters.csv"), readRows(fine / "s_parameters.csv")));
  return text;
}

}  // namespace cfmax
