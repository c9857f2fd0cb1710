#include <fmt/format.h>
#include <fmt/ranges.h>

#include "output/snapshots.hpp"

namespace cfmax {

void writeInterfaces(const Path& folder, const Problem& problem) {
  constexpr int linesAcross = 900;
  if (problem.scene.regions() == 1) return;
  const Box& domain = problem.domain.box;
  const double spacing =
      std::max({problem.domain.length(0), problem.domain.length(1), problem.domain.length(2)}) / linesAcross;
  std::string text = "plane,x,y,z\n";
  for (int plane = problem.dim() == 2 ? 2 : 0; plane < 3; ++plane) {
    Box slice = domain;
    slice.min[plane] = slice.max[plane] = (domain.min[plane] + domain.max[plane]) / 2;
    for (const int axis : {(plane + 1) % 3, (plane + 2) % 3}) {
      forEachLine(slice, problem.dim(), axis, spacing, [&](const Line& line) {
        for (const Crossing& crossing : problem.scene.trace(line).crossings) {
          text += fmt::format("{},{:.7g}\n", plane, fmt::join(line.at(crossing.at), ","));
        }
      });
    }
  }
  makeFolder(folder / "view");
  writeFile(folder / "view" / "interfaces.csv", text);
}

}  // namespace cfmax
