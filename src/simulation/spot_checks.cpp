#include "grid/region_map.hpp"
#include "grid/row_formulas.hpp"
#include "simulation/plan.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// Visits at most about `most` lines of a box along `axis`, evenly spread and with the outermost, until
/// `visit` returns true.
bool anyLine(const IndexBox& box, int dim, int axis, double most,
             const std::function<bool(const Index3&)>& visit) {
  const IndexBox starts = box.lineStarts(axis);
  IndexBox picks;
  for (int a = 0; a < 3; ++a)
    picks.end[a] = std::min(starts.extent(a), ceilToInt(std::pow(most, 1. / (dim - 1))));
  bool found = false;
  forEach(picks, [&](Index3 pick) {
    for (int a = 0; a < 3; ++a) {
      pick[a] = starts.begin[a] + static_cast<int>(std::int64_t{pick[a]} * (starts.extent(a) - 1) /
                                                   std::max(1, picks.end[a] - 1));
    }
    found = found || visit(pick);
  });
  return found;
}

/// A region must hold a node,
/// or be of another medium than the background's and be crossed by several stencils.
bool isSeen(const Scene& scene, const Grid& grid, int region, bool isMaterial) {
  const Box bounds = scene.body(region).bounds();
  if (bounds.isEmpty()) return false;
  int crossingLines = 0;
  for (const Component c : grid.components()) {
    for (int axis = 0; axis < grid.dim(); ++axis) {
      IndexBox box = grid.nodesIn(c, bounds).clippedTo(grid.nodes(c));
      box.begin[axis] -= 1;
      box.end[axis] += 1;
      const bool found =
          anyLine(box, grid.dim(), axis, 1e8 / (box.extent(axis) + 1e3), [&](const Index3& first) {
            const Trace trace =
                scene.traceAsDrawn(grid.lineThrough({c, first}, axis, box.begin[axis], box.end[axis] - 1));
            for (const Crossing& crossing : trace.crossings) {
              const int next = ceilToInt(grid.fractionalIndex(c, axis, crossing.at));
              if (trace.regionAt(grid.coordinate(c, axis, next)) == region) return true;
              crossingLines += isMaterial && crossing.after == region ? 1 : 0;
            }
            return trace.first == region || crossingLines >= 8;
          });
      if (found) return true;
    }
  }
  return false;
}

bool isSeen(const Problem& problem, const Grid& grid, int region) {
  return isSeen(problem.scene, grid, region, problem.regions[region].medium != problem.regions[0].medium);
}

/// As if no region lay on top of it.
bool isSeenAlone(const Problem& problem, const Grid& grid, int region) {
  return isSeen(Scene(problem.domain, {problem.scene.body(region)}), grid, 1, true);
}

/// True if it reaches beyond the grid, and no node lies in what is left.
bool liesOutside(const Problem& problem, const Grid& grid, int region) {
  const Box bounds = problem.scene.body(region).bounds();
  bool isWithin = !bounds.isEmpty();
  for (int a = 0; a < grid.dim(); ++a) {
    isWithin = isWithin && (grid.periodic(a) || (bounds.min[a] > grid.domain().box.min[a] &&
                                                 bounds.max[a] < grid.domain().box.max[a]));
  }
  return !isWithin && !isSeenAlone(problem, grid, region);
}

/// True if it is one with a region that is seen; or is hidden or only rounding thick, and borders on one of
/// its medium.
bool isPiece(const Problem& problem, const Grid& grid, int region) {
  const Scene& scene = problem.scene;
  const bool isHidden = isSeenAlone(problem, grid, region);
  const Box bounds = scene.body(region).bounds();
  const Vec3 cells = grid.inCells(bounds.max - bounds.min);
  const bool isSliver = *std::min_element(cells.begin(), cells.begin() + grid.dim()) < grid.slack();
  const Box reach = bounds.grown(grid.slack() * grid.smallestSpacing());
  for (int other = 1; other < scene.regions(); ++other) {
    const bool borders = (isHidden || isSliver) &&
                         problem.regions[other].medium == problem.regions[region].medium &&
                         reach.touches(scene.body(other).bounds());
    if (other != region &&
        (borders || (scene.wholeOf(other) == scene.wholeOf(region) && isSeen(problem, grid, other))))
      return true;
  }
  return false;
}

/// True if the region holds nodes, but all lie under later regions of its own medium: it is a copy, and no
/// slip.
bool isRepeated(const Problem& problem, const Grid& grid, int region) {
  const Scene alone(problem.domain, {problem.scene.body(region)});
  const IndexBox box =
      grid.nodesIn(CellCentre, problem.scene.body(region).bounds()).clippedTo(grid.nodes(CellCentre));
  bool holdsNodes = false;
  const bool differs = anyLine(box, grid.dim(), 0, 1e4, [&](const Index3& first) {
    for (const RegionRun& run : regionRuns(grid, alone, {CellCentre, first}, box.end[0])) {
      if (run.region == 0) continue;
      holdsNodes = true;
      for (const RegionRun& top :
           regionRuns(grid, problem.scene, {CellCentre, {run.begin, first[1], first[2]}}, run.end)) {
        if (problem.regions[top.region].medium != problem.regions[region].medium) return true;
      }
    }
    return false;
  });
  return holdsNodes && !differs && problem.regions[region].surface.jump.isZero();
}

/// On at most `lines` rows of each component.
void spotCheck(const Problem& problem, const Grid& grid, FieldFormulas Region::*table, double time,
               double lines) {
  constexpr int longestRun = 4096;
  std::vector<double> values(longestRun);
  for (const Component c : grid.components()) {
    const IndexBox box = grid.nodes(c);
    std::vector<Program> programs;
    programs.reserve(problem.regions.size());
    for (const Region& region : problem.regions) programs.emplace_back((region.*table)[c]);
    anyLine(box, grid.dim(), 0, lines, [&](const Index3& start) {
      for (const RegionRun& run : regionRuns(grid, problem.scene, {c, start}, box.end[0])) {
        const Index3 first{run.begin, start[1], start[2]};
        const int count = std::min(longestRun, run.end - run.begin);
        const RowFormulas formulas(grid, c, {first, {first[0] + count, first[1] + 1, first[2] + 1}});
        formulas.evaluate(programs[run.region], first, count, time, values.data());
        formulas.requireFinite(values.data(), first, count, (problem.regions[run.region].*table).origins[c]);
      }
      return false;
    });
  }
}

}  // namespace

std::vector<std::string> regionsOutside(const Problem& problem, const Grid& grid) {
  std::vector<std::string> warnings;
  for (int region = 1; region < problem.scene.regions(); ++region) {
    if (!liesOutside(problem, grid, region)) continue;
    const Box& box = problem.domain.box;
    warnings.push_back(fmt::format(
        "{}: the grid does not see this region: it lies outside the grid, which goes from {} to {}{}; check "
        "its "
        "place and its unit of length, or remove it",
        problem.regions[region].origin, formatPoint(box.min, grid.dim()), formatPoint(box.max, grid.dim()),
        problem.scene.body(region).bounds().isEmpty() ? "" : ", but for what may be lost between the nodes"));
  }
  return warnings;
}

void requireRegionsSeen(const Problem& problem, const Grid& grid) {
  for (int region = 1; region < problem.scene.regions(); ++region) {
    if (isSeen(problem, grid, region) || liesOutside(problem, grid, region) ||
        isRepeated(problem, grid, region) || isPiece(problem, grid, region))
      continue;
    const Box bounds = problem.scene.body(region).bounds();
    const Vec3 size = bounds.max - bounds.min;
    const double width = *std::min_element(size.begin(), size.begin() + grid.dim());
    const Origin& origin = problem.regions[region].origin;
    if (!bounds.isEmpty() && width > 0 && width < 2 * grid.largestSpacing() &&
        !isSeenAlone(problem, grid, region)) {
      refuse(
          "{}: the grid does not see this region: it lies between the nodes near {}; use at least {:.0f} "
          "cells along x",
          origin, formatPoint(0.5 * (bounds.min + bounds.max), grid.dim()),
          std::ceil(2 * grid.cells()[0] * grid.largestSpacing() / width));
    }
    refuse(
        "{}: the grid does not see this region: it is under later regions, or thinner than "
        "the cells; check its shape, or use more cells",
        origin);
  }
}

void spotCheckExact(const Problem& problem, const Grid& grid) {
  if (!problem.untilDecayed) spotCheck(problem, grid, &Region::exact, problem.endTime, 9);
}

void spotCheckFormulas(const Problem& problem, const Grid& grid) {
  for (const auto table : {&Region::initial, &Region::current}) spotCheck(problem, grid, table, 0, 500);
  spotCheckExact(problem, grid);
}

}  // namespace cfmax
