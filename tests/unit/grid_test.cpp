#include <gtest/gtest.h>
#include <petscdmda.h>

#include "grid/balance.hpp"
#include "grid/halo.hpp"
#include "problem/case_text.hpp"

namespace cfmax {
namespace {

double valueOf(const Node& node) {
  return 1 + node.component + 10. * (node.index[0] + 100 * (node.index[1] + 100 * node.index[2]));
}

/// CTest also runs these on several ranks.
class HaloOfGrid : public testing::TestWithParam<const char*> {
 protected:
  const Communicator comm{MPI_COMM_WORLD};
  const Problem problem = readProblem({std::string("time.end = 1\n") + GetParam()});
  const Grid grid{problem};
  const Subdomain subdomain{
      comm, grid, balancedPartition(grid, comm.size(), requestedProcessGrid(grid.dim()), CostMap(grid), "")};

  [[nodiscard]] Vec vectorOf(Component c) const {
    return createDmdaVector(comm, grid, subdomain.partition(), c, [](Node node, std::span<double> values) {
      for (double& value : values) value = valueOf(node), ++node.index[0];
    });
  }
};

TEST_P(HaloOfGrid, EqualsDmGlobalToLocalAndTheMirrorImages) {
  Fields fields(grid, subdomain.nodes());
  for (const Component c : grid.components())
    forEach(subdomain.nodes(c), [&](const Index3& i) { fields[{c, i}] = valueOf({c, i}); });
  Halo halo(subdomain);
  halo.fill({fields});
  for (const Component c : grid.components()) {
    Vec global = vectorOf(c);
    DM dmda = nullptr;
    Vec local = nullptr;
    const PetscScalar* entries = nullptr;
    std::array<PetscInt, 6> corners{};
    ASSERT_EQ(VecGetDM(global, &dmda), 0);
    ASSERT_EQ(DMCreateLocalVector(dmda, &local), 0);
    ASSERT_EQ(DMGlobalToLocal(dmda, global, INSERT_VALUES, local), 0);
    ASSERT_EQ(DMDAGetGhostCorners(dmda, &corners[0], &corners[1], &corners[2], &corners[3], &corners[4],
                                  &corners[5]),
              0);
    ASSERT_EQ(VecGetArrayRead(local, &entries), 0);
    IndexBox ghosted;
    for (int a = 0; a < 3; ++a) {
      ghosted.begin[a] = static_cast<int>(corners[a]);
      ghosted.end[a] = static_cast<int>(corners[a] + corners[3 + a]);
    }
    int wrong = 0;
    int fromPetsc = 0;
    const PetscScalar* entry = entries;
    forEach(ghosted, [&](const Index3& i) {
      // PETSc leaves zero beyond a wall, and knows no sign.
      const FoldedNode real = grid.fold({c, i});
      const double wanted = *entry != 0 && real.sign != 0 ? *entry : real.sign * valueOf(real.node);
      fromPetsc += *entry++ != 0 && !subdomain.owns({c, i}) ? 1 : 0;
      wrong += fields[{c, i}] == wanted ? 0 : 1;
    });
    EXPECT_EQ(wrong, 0) << fieldNames[c];
    EXPECT_EQ(fromPetsc > 0, !subdomain.ghostBlocks().empty());
    VecRestoreArrayRead(local, &entries);
    VecDestroy(&local);
    VecDestroy(&global);
  }
}

TEST_P(HaloOfGrid, AVectorHasTheCoordinatesOfItsComponent) {
  for (const Component c : grid.components()) {
    Vec vector = vectorOf(c);
    DM dmda = nullptr;
    Vec coordinates = nullptr;
    const PetscScalar* entries = nullptr;
    ASSERT_EQ(VecGetDM(vector, &dmda), 0);
    ASSERT_EQ(DMGetCoordinates(dmda, &coordinates), 0);
    ASSERT_EQ(VecGetArrayRead(coordinates, &entries), 0);
    const PetscScalar* entry = entries;
    int wrong = 0;
    forEach(subdomain.nodes(c), [&](const Index3& i) {
      for (int a = 0; a < grid.dim(); ++a)
        wrong += std::abs(*entry++ - grid.position({c, i})[a]) < 1e-12 ? 0 : 1;
    });
    EXPECT_EQ(wrong, 0) << fieldNames[c];
    VecRestoreArrayRead(coordinates, &entries);
    VecDestroy(&vector);
  }
}

INSTANTIATE_TEST_SUITE_P(Grids, HaloOfGrid,
                         testing::Values(
                             R"(grid = { min = [0, 0], max = [1, 1], cells = [25, 27], polarization = "TMz" }
   boundary = { all = "periodic" })",
                             R"(grid = { min = [-1, 2], max = [1, 3], cells = [41, 13], polarization = "TEz" }
   boundary = { x_min = "pmc" })",
                             R"(grid = { min = [0, 0, 0], max = [1, 1, 1], cells = [19, 13, 15] }
   boundary = { x = "periodic", y = "pmc", z = "periodic" })",
                             R"(grid = { min = [0, 0, 0], max = [1, 1, 1], cells = [19, 20, 2] }
   boundary = { z = "periodic" })"),
                         [](const auto& instance) { return std::to_string(instance.index); });

}  // namespace

}  // namespace cfmax
