#include "grid/decomposition.hpp"

#include <petscdmda.h>

#include <charconv>
#include <map>
#include <memory>

#include "support/assert.hpp"
#include "support/error.hpp"
#include "support/petsc.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

struct DestroyDmda {
  void operator()(DM dmda) const { static_cast<void>(DMDestroy(&dmda)); }
};
using Dmda = std::unique_ptr<_p_DM, DestroyDmda>;

/// With so many points along each axis. The last rank takes the one that lies in an upper wall.
Dmda createDmda(const Communicator& comm, const Grid& grid, const Partition& partition,
                const Index3& points) {
  ensurePetsc();
  std::array<std::vector<PetscInt>, 3> widths;
  std::array<DMBoundaryType, 3> edges{};
  for (int a = 0; a < 3; ++a) {
    const std::vector<int>& cuts = partition.cuts()[a];
    for (std::size_t i = 1; i < cuts.size(); ++i) widths[a].push_back(cuts[i] - cuts[i - 1]);
    widths[a].back() += points[a] - cuts.back();
    // A DMDA cannot wrap more than once.
    edges[a] = grid.periodic(a) && points[a] >= haloWidth ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_GHOSTED;
  }
  const Index3 shape = partition.shape();
  DM made = nullptr;
  if (grid.dim() == 2) {
    checkPetsc(DMDACreate2d(comm.handle(), edges[0], edges[1], DMDA_STENCIL_BOX, points[0], points[1],
                            shape[0], shape[1], 1, haloWidth, widths[0].data(), widths[1].data(), &made));
  } else {
    checkPetsc(DMDACreate3d(comm.handle(), edges[0], edges[1], edges[2], DMDA_STENCIL_BOX, points[0],
                            points[1], points[2], shape[0], shape[1], shape[2], 1, haloWidth,
                            widths[0].data(), widths[1].data(), widths[2].data(), &made));
  }
  Dmda dmda(made);
  checkPetsc(DMSetUp(made));
  return dmda;
}

template <class GetCorners>
IndexBox cornersOf(DM dmda, GetCorners getCorners) {
  std::array<PetscInt, 3> first{};
  std::array<PetscInt, 3> count{};
  checkPetsc(getCorners(dmda, &first[0], &first[1], &first[2], &count[0], &count[1], &count[2]));
  IndexBox box;
  for (int a = 0; a < 3; ++a) {
    box.begin[a] = static_cast<int>(first[a]);
    box.end[a] = static_cast<int>(first[a] + count[a]);
  }
  return box;
}

Partition ownershipOf(DM dmda, const Grid& grid, const Index3& shape) {
  std::array<const PetscInt*, 3> widths{};
  checkPetsc(DMDAGetOwnershipRanges(dmda, &widths[0], &widths[1], &widths[2]));
  Partition::Cuts cuts;
  for (int a = 0; a < 3; ++a) {
    cuts[a] = {0};
    for (int slab = 0; slab + 1 < shape[a]; ++slab)
      cuts[a].push_back(cuts[a].back() + static_cast<int>(widths[a][slab]));
    cuts[a].push_back(grid.cells()[a]);
  }
  return {grid, cuts};
}

/// Gathers the ghosts by their side, their owner and their wrap. PETSc numbers the points rank by rank.
std::vector<GhostBlock> ghostsOf(DM dmda, const Decomposition& split) {
  std::vector<std::int64_t> starts{0};
  for (int rank = 0; rank < split.partition.ranks(); ++rank)
    starts.push_back(starts.back() + split.partition.nodesOf(rank).count());
  ISLocalToGlobalMapping mapping = nullptr;
  const PetscInt* globals = nullptr;
  checkPetsc(DMGetLocalToGlobalMapping(dmda, &mapping));
  checkPetsc(ISLocalToGlobalMappingGetIndices(mapping, &globals));
  const IndexBox& owned = split.owned;
  const IndexBox& ghosted = split.ghosted;
  const std::array<int, 4> ends{ghosted.begin[0], owned.begin[0], owned.end[0], ghosted.end[0]};
  std::map<Index3, GhostBlock> blocks;
  const PetscInt* row = globals;
  forEach(ghosted.lineStarts(0), [&](Index3 first) {
    for (int part = 0; part < 3; ++part) {
      first[0] = ends[part];
      const int count = ends[part + 1] - first[0];
      const PetscInt* numbers = row + (first[0] - ghosted.begin[0]);
      if (owned.contains(first) || numbers[0] < 0) continue;
      CFMAX_ASSERT(numbers[count - 1] == numbers[0] + count - 1);
      const int owner = static_cast<int>(std::ranges::upper_bound(starts, numbers[0]) - starts.begin()) - 1;
      const IndexBox theirs = split.partition.nodesOf(owner);
      Index3 side{};
      Index3 wrap{};
      std::int64_t rest = numbers[0] - starts[owner];
      for (int a = 0; a < 3; rest /= theirs.extent(a++)) {
        side[a] = first[a] < owned.begin[a] ? -1 : first[a] < owned.end[a] ? 0 : 1;
        wrap[a] = theirs.begin[a] + static_cast<int>(rest % theirs.extent(a)) - first[a];
      }
      GhostBlock& block = blocks.try_emplace(side, GhostBlock{{first, first}, owner, wrap}).first->second;
      CFMAX_ASSERT(block.owner == owner && block.wrap == wrap);
      block.nodes.end = {first[0] + count, first[1] + 1, first[2] + 1};
    }
    row += ghosted.extent(0);
  });
  checkPetsc(ISLocalToGlobalMappingRestoreIndices(mapping, &globals));
  std::vector<GhostBlock> all;
  all.reserve(blocks.size());
  for (const auto& entry : blocks) all.push_back(entry.second);
  return all;
}

}  // namespace

Decomposition Decomposition::fromDmda(const Communicator& comm, const Grid& grid, const Partition& wanted) {
  const Dmda dmda = createDmda(comm, grid, wanted, grid.nodes(CellCorner).end);
  checkPetsc(DMViewFromOptions(dmda.get(), nullptr, "-dm_view"));
  Decomposition split{ownershipOf(dmda.get(), grid, wanted.shape()),
                      cornersOf(dmda.get(), DMDAGetCorners),
                      cornersOf(dmda.get(), DMDAGetGhostCorners),
                      {}};
  CFMAX_ASSERT(split.owned == split.partition.nodesOf(comm.rank()));
  CFMAX_ASSERT(split.ghosted == split.owned.grown(haloWidth, grid.dim()));
  split.ghosts = ghostsOf(dmda.get(), split);
  return split;
}

Vec createDmdaVector(const Communicator& comm, const Grid& grid, const Partition& partition, Component c,
                     const RowValues& values) {
  const IndexBox nodes = grid.nodes(c);
  const Dmda dmda = createDmda(comm, grid, partition, nodes.end);
  const Vec3 low = grid.position({c, nodes.begin});
  Vec3 high;
  for (int a = 0; a < grid.dim(); ++a) {
    // Along a periodic axis PETSc takes the end of the period, not the last point.
    const bool wraps = grid.periodic(a) && nodes.end[a] >= haloWidth;
    high[a] = grid.coordinate(c, a, std::max(1, nodes.end[a] - (wraps ? 0 : 1)));
  }
  checkPetsc(DMDASetUniformCoordinates(dmda.get(), low[0], high[0], low[1], high[1], low[2], high[2]));
  Vec vector = nullptr;
  PetscScalar* entries = nullptr;
  checkPetsc(DMCreateGlobalVector(dmda.get(), &vector));
  checkPetsc(PetscObjectSetName(reinterpret_cast<PetscObject>(vector), std::string(fieldNames[c]).c_str()));
  checkPetsc(VecGetArray(vector, &entries));
  const IndexBox mine = cornersOf(dmda.get(), DMDAGetCorners);
  double* row = entries;
  forEach(mine.lineStarts(0), [&](const Index3& first) {
    values({c, first}, std::span(row, mine.extent(0)));
    row += mine.extent(0);
  });
  checkPetsc(VecRestoreArray(vector, &entries));
  return vector;
}

Index3 requestedProcessGrid(int dim) {
  Index3 counts{};
  for (int a = 0; a < 3; ++a) {
    const std::string name = fmt::format("-da_processors_{}", axisNames[a]);
    const std::optional<std::string> text = petscOption(name);
    if (!text || *text == "-1" || lowercase(*text).ends_with("decide")) continue;
    const char* end = text->data() + text->size();
    if (std::from_chars(text->data(), end, counts[a]).ptr != end || counts[a] < 1)
      refuse("{}: expected a number of ranks, got \"{}\"", name, excerpt(*text));
    if (a >= dim && counts[a] > 1) refuse("{}: a 2-D grid has no z axis; remove it", name);
  }
  return counts;
}

std::vector<std::string> overruledDmdaOptions() {
  std::vector<std::string> names{"-da_grid_x", "-da_grid_y",        "-da_grid_z",       "-da_refine",
                                 "-da_dof",    "-da_stencil_width", "-da_stencil_type", "-da_overlap"};
  std::erase_if(names, [](const std::string& name) { return !petscOption(name); });
  return names;
}

}  // namespace cfmax
