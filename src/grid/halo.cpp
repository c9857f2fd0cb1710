#include "grid/halo.hpp"

#include <petscsf.h>

#include <algorithm>
#include <set>

#include "support/assert.hpp"
#include "support/petsc.hpp"

namespace cfmax {

namespace {

/// From this many values of one component on, a message of its own is faster than packing it with the others.
constexpr std::ptrdiff_t directDoubles = 1 << 13;

}  // namespace

/// A star forest whose leaves are ghost nodes, in units of a few doubles that follow each other.
class Halo::Forest {
 public:
  Forest(MPI_Comm comm, int unit, std::ptrdiff_t units, std::vector<PetscInt> leaves,
         std::vector<PetscSFNode> roots) {
    checkMpi(MPI_Type_contiguous(unit, MPI_DOUBLE, &unit_));
    checkMpi(MPI_Type_commit(&unit_));
    checkPetsc(PetscSFCreate(comm, &forest_));
    checkPetsc(PetscSFSetGraph(forest_, static_cast<PetscInt>(units), sizeOf(leaves), leaves.data(),
                               PETSC_COPY_VALUES, roots.data(), PETSC_COPY_VALUES));
    checkPetsc(PetscSFSetUp(forest_));
  }
  Forest(const Forest&) = delete;
  Forest& operator=(const Forest&) = delete;
  ~Forest() {
    if (PetscFinalizeCalled == PETSC_TRUE) return;
    static_cast<void>(PetscSFDestroy(&forest_));
    MPI_Type_free(&unit_);
  }

  void start(double* values) { checkPetsc(PetscSFBcastBegin(forest_, unit_, values, values, MPI_REPLACE)); }
  void finish(double* values) { checkPetsc(PetscSFBcastEnd(forest_, unit_, values, values, MPI_REPLACE)); }

 private:
  PetscSF forest_ = nullptr;
  MPI_Datatype unit_ = MPI_DATATYPE_NULL;
};

Halo::Halo(const Subdomain& subdomain) : subdomain_(subdomain) {
  if (subdomain.comm().size() > 1) createForests();
  const BlockLayout layout(subdomain.nodes(), subdomain.grid().dim());
  for (const Component c : subdomain.grid().components())
    copies_.emplace_back(subdomain, c, subdomain.ghosted(), layout.strides());
}

Halo::~Halo() = default;

// DMLocalToLocal would copy the interior too, and knows nothing of padded rows. These forests have the ghost
// nodes alone. As a rule one holds all components, so that a neighbour gets one message. Large whole planes
// have a forest for each side and component, since PETSc sends a single stretch of memory without packing it.
void Halo::createForests() {
  const Grid& grid = subdomain_.grid();
  const Partition& partition = subdomain_.partition();
  const BlockLayout mine(subdomain_.nodes(), grid.dim());
  const int slots = sizeOf(grid.components());
  const int last = grid.dim() - 1;
  // Where rows are not split they move as whole vectors, which packs much faster. What that or a whole plane
  // writes beyond the rank's nodes is a wall's or a periodic copy, and is filled afterwards.
  const int unit = partition.shape()[0] == 1 ? vectorWidth : 1;
  const bool direct =
      partition.shape()[last] == subdomain_.comm().size() && haloWidth * mine.stride(last) >= directDoubles;

  struct Graph {
    std::vector<PetscInt> leaves;
    std::vector<PetscSFNode> roots;
  };
  std::vector<Graph> graphs(direct ? 2 * slots : 1);
  std::set<std::pair<int, const Graph*>> messages;
  for (const GhostBlock& block : subdomain_.ghostBlocks()) {
    const IndexBox& ghosts = block.nodes;
    const Index3& wrap = block.wrap;
    const int rank = block.owner;
    if (std::ranges::any_of(std::array{0, 1, 2},
                            [&](int a) { return wrap[a] != 0 && subdomain_.wrapsOntoItself(a); }))
      continue;
    const BlockLayout theirs(partition.nodesOf(rank), grid.dim());
    for (const Component c : grid.components()) {
      Graph& graph =
          graphs[direct ? grid.slotOf(c) + (ghosts.begin[last] > mine.box().begin[last] ? slots : 0) : 0];
      messages.emplace(rank, &graph);
      const auto addStretch = [&](const Index3& i, std::ptrdiff_t doubles) {
        const std::ptrdiff_t here = mine.offset(grid, {c, i});
        const std::ptrdiff_t there =
            theirs.offset(grid, {c, {i[0] + wrap[0], i[1] + wrap[1], i[2] + wrap[2]}});
        CFMAX_ASSERT(here % unit == 0 && there % unit == 0);
        for (std::ptrdiff_t k = 0; k < doubles; k += unit) {
          graph.leaves.push_back(static_cast<PetscInt>((here + k) / unit));
          graph.roots.push_back({rank, static_cast<PetscInt>((there + k) / unit)});
        }
      };
      if (direct) {
        const Index3 lastRow{ghosts.begin[0], ghosts.end[1] - 1, ghosts.end[2] - 1};
        addStretch(ghosts.begin, mine.offset(lastRow) - mine.offset(ghosts.begin) + ghosts.extent(0));
      } else {
        forEach(ghosts.lineStarts(0), [&](const Index3& i) { addStretch(i, ghosts.extent(0)); });
      }
    }
  }
  traffic_.messages = static_cast<double>(messages.size());
  for (Graph& graph : graphs) {
    traffic_.bytes += static_cast<double>(graph.leaves.size() * unit * sizeof(double));
    forests_.push_back(std::make_unique<Forest>(subdomain_.comm().handle(), unit, mine.size() * slots / unit,
                                                std::move(graph.leaves), std::move(graph.roots)));
  }
}

void Halo::start(Fields& fields) {
  for (const auto& forest : forests_) forest->start(fields.data());
}

void Halo::finish(Fields& fields) {
  for (const auto& forest : forests_) forest->finish(fields.data());
  const Grid& grid = subdomain_.grid();
  const Index3 first = subdomain_.ghosted().begin;
  for (const Component c : grid.components()) copies_[grid.slotOf(c)].fill(&fields[{c, first}]);
}

}  // namespace cfmax
