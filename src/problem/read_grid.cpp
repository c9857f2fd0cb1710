#include "problem/readers.hpp"
#include "support/petsc.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

constexpr double maxCellsPerAxis = 1e9;
constexpr int defaultLayerCells = 12;

void readCells(const Entry& entry, Problem& problem) {
  constexpr std::int64_t most = std::int64_t{1} << 53;
  const Domain& domain = problem.domain;
  Vec3 cells{1, 1, 1};
  if (entry.isList()) {
    const std::vector<Entry> counts = entry.list(3);
    if (sizeOf(counts) != domain.dim) entry.expected(fmt::format("one count, or a list of {}", domain.dim));
    for (int a = 0; a < domain.dim; ++a) cells[a] = static_cast<double>(counts[a].whole(1, most));
  } else {
    const auto alongX = static_cast<double>(entry.whole(1, most));
    for (int a = 0; a < domain.dim; ++a)
      cells[a] = std::max(1., std::round(alongX * domain.length(a) / domain.length(0)));
  }
  double nodes = 1;
  for (int a = 0; a < domain.dim; ++a) {
    nodes *= cells[a] + 1;
    if (cells[a] > maxCellsPerAxis) {
      entry.reject(fmt::format("{:.4g} cells along {} are beyond the index range of {:.0f}; use fewer",
                               cells[a], axisNames[a], maxCellsPerAxis));
    }
    problem.cells[a] = static_cast<int>(cells[a]);
  }
  if (nodes > maxPetscIndex()) {
    entry.reject(
        fmt::format("{} cells are beyond the index range of this PETSc, {:.0f} nodes; use fewer, or a PETSc "
                    "with 64-bit indices",
                    formatExtents(problem.cells, domain.dim), maxPetscIndex()));
  }
  problem.cellsOrigin = entry.origin();
  problem.fingerprint["grid.cells"] = formatExtents(problem.cells, 3);
}

/// Nothing for a periodic side.
std::optional<Wall> readWall(const Entry& entry, const Problem& problem) {
  const std::vector<std::string> types{"periodic", "pec", "pmc", "pml", "electric", "magnetic"};
  const std::string type = entry.isTable() ? entry.table("wall").type(types) : types[entry.choice(types)];
  if (type == "periodic") return std::nullopt;
  Wall wall{type == "pmc" || type == "magnetic" ? Magnetic : Electric, {}, type == "pml", entry.origin()};
  if (entry.isTable()) wall.values = readFields(entry.table("wall"), fieldNames, spaceTimeVariables, problem);
  if (problem.manufactured && !wall.values.isZero()) {
    entry.reject("manufactured = true derives the wall data from the exact fields; give only the type");
  }
  if (problem.manufactured && wall.absorbing)
    entry.reject("manufactured = true needs walls that are not pml");
  return wall;
}

void readLayer(const Table& boundary, Problem& problem) {
  const std::optional<Entry> cells = boundary.find("pml_cells");
  const std::optional<Entry> length = boundary.find("pml_thickness");
  if (cells && length) length->reject("give either pml_cells or pml_thickness, not both");
  const double count = cells ? static_cast<double>(cells->whole(1, 1000000)) : defaultLayerCells;
  const double thickness = length ? length->positive() : 0;
  for (int a = 0; a < problem.dim(); ++a) {
    const auto& [lower, upper] = problem.walls[a];
    const int layers = static_cast<int>(lower.absorbing) + static_cast<int>(upper.absorbing);
    if (layers == 0) continue;
    const double wanted = length ? std::max(1., std::round(thickness / problem.spacing(a))) : count;
    if (layers * wanted >= problem.cells[a]) {
      refuse(
          "{}: absorbing layers of {} cells fill the {} cells along {}; make the grid larger or the layers "
          "thinner",
          cells.value_or(length.value_or(boundary.entry())).origin(), wanted, problem.cells[a], axisNames[a]);
    }
    problem.layerCells[a] = static_cast<int>(wanted);
    problem.fingerprint["boundary.pml_cells"] = formatExtents(problem.layerCells, 3);
  }
}

}  // namespace

void readGrid(const Table& top, Problem& problem) {
  const Table grid = top.section("grid");
  const Entry min = grid["min"];
  const int dim = min.isList() ? sizeOf(min.list(3)) : 0;
  if (dim < 2) min.expected("a list of 2 or 3 numbers");
  problem.domain = {dim, {min.point(dim), grid["max"].point(dim)}};
  for (int a = 0; a < dim; ++a) {
    const double length = problem.domain.length(a);
    if (!(length > 1e-100 && length < 1e100)) {
      grid["max"].reject(
          fmt::format("it must lie above grid.min along {}, by 1e-100 to 1e100", axisNames[a]));
    }
  }
  readCells(grid["cells"], problem);
  for (int a = 0; a < dim; ++a) {
    if (problem.spacing(a) < 100 * problem.domain.tolerance()) {
      grid["cells"].reject(
          "the cells are too small for double precision this far from the origin; move the grid");
    }
  }
  if (dim == 2) {
    const bool transverseMagnetic = grid["polarization"].choice({"TMz", "TEz"}) == 0;
    problem.components = transverseMagnetic ? std::vector{Ez, Hx, Hy} : std::vector{Ex, Ey, Hz};
  } else {
    if (const auto polarization = grid.find("polarization"))
      polarization->reject("a 3-D grid has none; remove it");
    problem.components.assign(allComponents.begin(), allComponents.end());
  }
}

void readBoundary(const Table& top, Problem& problem) {
  const Table boundary = top.section("boundary");
  for (const char* key : {"z", "z_min", "z_max"}) {
    if (problem.dim() == 2 && boundary.find(key))
      boundary[key].reject("a 2-D grid has no z sides; remove it");
  }
  const Entry all = boundary["all"];
  const std::optional<Wall> allWall = readWall(all, problem);
  for (int a = 0; a < problem.dim(); ++a) {
    const std::string axis(axisNames[a]);
    const std::optional<Entry> both = boundary.find(axis);
    const std::optional<Wall> axisWall = both ? readWall(*both, problem) : allWall;
    const std::array<std::optional<Entry>, 2> sides{boundary.find(axis + "_min"),
                                                    boundary.find(axis + "_max")};
    std::array<bool, 2> periodic{};
    for (int side = 0; side < 2; ++side) {
      const std::optional<Wall> wall = sides[side] ? readWall(*sides[side], problem) : axisWall;
      periodic[side] = !wall;
      problem.walls[a][side] = wall.value_or(Wall{});
    }
    if (periodic[0] != periodic[1]) {
      sides[0]
          .value_or(sides[1].value_or(all))
          .reject(fmt::format("{0}_{1} is periodic but {0}_{2} is not; make both periodic or neither", axis,
                              periodic[0] ? "min" : "max", periodic[0] ? "max" : "min"));
    }
    problem.domain.periodic[a] = periodic[0];
  }
  readLayer(boundary, problem);
}

Vec3 readPointInGrid(const Entry& entry, const Problem& problem) {
  const Vec3 point = entry.point(problem.dim());
  const Box& box = problem.domain.box;
  if (!box.touches(Box::around(point, problem.domain.tolerance()))) {
    entry.reject(fmt::format("{} is outside the grid, which goes from {} to {}",
                             formatPoint(point, problem.dim()), formatPoint(box.min, problem.dim()),
                             formatPoint(box.max, problem.dim())));
  }
  return point;
}

}  // namespace cfmax
