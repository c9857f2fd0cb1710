#include <gtest/gtest.h>
#include <petscdmda.h>

#include <cfmax/cfmax.hpp>
#include <cmath>
#include <numbers>

namespace cfmax {
namespace {

class LibraryWithStepper : public testing::TestWithParam<const char*> {};

TEST_P(LibraryWithStepper, GivesAComponentAsAVectorWithItsCoordinates) {
  Case mode = Case::fromText(R"toml(
      grid = { min = [0, 0], max = [1, 1], cells = 40, polarization = "TMz" }
      time = { end = 0.3, courant = 0.05 }
      initial.Ez = "sin(pi*x)*sin(2*pi*y)")toml");
  mode.set("scheme.stepper", GetParam()).set("output.fields", "[]");
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  RunOptions options;
  options.folder = "out/library_" + std::to_string(ranks) + GetParam();
  options.earlier = RunOptions::Earlier::Overwrite;
  Simulation simulation(MPI_COMM_WORLD, mode, options);
  const double time = simulation.run().time;

  Vec vector = simulation.createVec("Hy");
  DM dm = nullptr;
  Vec coordinates = nullptr;
  PetscInt whole = 0;
  PetscInt mine = 0;
  const double* values = nullptr;
  const double* places = nullptr;
  VecGetDM(vector, &dm);
  DMGetCoordinates(dm, &coordinates);
  VecGetSize(vector, &whole);
  VecGetLocalSize(vector, &mine);
  VecGetArrayRead(vector, &values);
  VecGetArrayRead(coordinates, &places);
  EXPECT_EQ(whole, 41 * 40);
  constexpr double pi = std::numbers::pi;
  const double size = std::sin(std::sqrt(5.) * pi * time) / std::sqrt(5.);
  for (std::ptrdiff_t n = 0; n < mine; ++n)
    EXPECT_NEAR(values[n], size * std::cos(pi * places[2 * n]) * std::sin(2 * pi * places[2 * n + 1]), 2e-5);
  VecRestoreArrayRead(coordinates, &places);
  VecRestoreArrayRead(vector, &values);
  VecDestroy(&vector);
  EXPECT_THROW(static_cast<void>(simulation.createVec("Ex")), Error);
}

INSTANTIATE_TEST_SUITE_P(Both, LibraryWithStepper, testing::Values("rk4", "leapfrog"));

}  // namespace
}  // namespace cfmax
