#include "port/ports.hpp"
#include "material/conservative/conservative.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

/// Relative to its middle: a band is at least this wide, so that the modes' slope is known.
constexpr double narrowestBand = 0.01;
/// Cells to each side of the cut in a preview.
constexpr int previewCells = 4;

ModeBand bandOf(const Problem& problem, const Guide& guide) {
  const auto [low, high] = std::ranges::minmax(problem.monitors.back().frequencies);
  const double half = std::max(high - low, narrowestBand * low) / 2;
  try {
    return findModeBand(guide.section, guide.port.modes, (low + high) / 2 - half, (low + high) / 2 + half);
  } catch (const Error& error) {
    throw Error(error.kind(), guide.port.origin + ": " + error.what());
  }
}

void addModes(const Problem& problem, const Communicator& comm, Guides& guides) {
  std::vector<int> distinct;
  std::vector<int> models;
  for (int g = 0; g < sizeOf(guides); ++g) {
    const auto model = std::ranges::find_if(distinct, [&](int known) {
      return guides[known].port.modes == guides[g].port.modes &&
             guides[known].section.isLike(guides[g].section);
    });
    models.push_back(model == distinct.end() ? distinct.emplace_back(g) : *model);
  }
  std::vector<std::vector<Complex>> found(distinct.size());
  comm.together([&] {
    for (int k = comm.rank(); k < sizeOf(distinct); k += comm.size())
      found[k] = bandOf(problem, guides[distinct[k]]).packed();
  });
  for (int k = 0; k < sizeOf(distinct); ++k)
    guides[distinct[k]].band = std::make_shared<ModeBand>(ModeBand::unpacked(comm.concatenate(found[k])));
  for (int g = 0; g < sizeOf(guides); ++g) guides[g].band = guides[models[g]].band;
}

/// A few planes about a cut, between walls that mirror them.
Problem slabOf(const Problem& problem, int axis, int cut) {
  Problem slab = problem;
  const int first = std::max(0, cut - previewCells);
  slab.cells[axis] = std::min(problem.cells[axis], cut + previewCells + 1) - first;
  slab.domain.box.min[axis] += first * problem.spacing(axis);
  slab.domain.box.max[axis] = slab.domain.box.min[axis] + slab.cells[axis] * problem.spacing(axis);
  slab.domain.periodic[axis] = false;
  slab.walls[axis] = {};
  slab.scheme.surfaces = Surfaces::Conservative;
  std::vector<Body> bodies;
  for (int region = 1; region < problem.scene.regions(); ++region)
    bodies.push_back(problem.scene.body(region));
  slab.scene = Scene(slab.domain, std::move(bodies));
  return slab;
}

}  // namespace

Guides findGuides(const Problem& problem, const Subdomain& subdomain, const Edits& edits) {
  const Communicator& comm = subdomain.comm();
  const Grid& grid = subdomain.grid();
  Guides guides;
  for (const Port& port : problem.ports) {
    const int cut = comm.makeTogether([&] { return Section::cutOf(problem, grid, port); });
    const Edits mine = Section::relevant(edits, grid, port, cut);
    const Edits all{comm.concatenate(mine.couplings), comm.concatenate(mine.stencil),
                    comm.concatenate(mine.media), comm.concatenate(mine.poles)};
    comm.together([&] { guides.push_back({port, Section(problem, grid, port, cut, all), nullptr}); });
  }
  addModes(problem, comm, guides);
  return guides;
}

Guides previewGuides(const Problem& problem, double stepFraction) {
  Guides guides;
  for (const Port& port : problem.ports) {
    const int cut = Section::cutOf(problem, Grid(problem), port);
    const Problem slab = slabOf(problem, port.axis, cut);
    const Grid grid(slab);
    const RegionMap regions(grid, slab.scene, grid.nodes(CellCorner).grown(haloWidth + 2, grid.dim()));
    const Edits edits = bareConservativeEdits(slab, grid, regions, stepFraction, infinity);
    guides.push_back({port, Section(slab, grid, port, std::min(cut, previewCells), edits), nullptr});
  }
  addModes(problem, Communicator(MPI_COMM_SELF), guides);
  return guides;
}

}  // namespace cfmax
