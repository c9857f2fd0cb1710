// Each half of the ranks runs its own simulation: a plane wave that lives only inside a disc.
#include <cfmax/cfmax.hpp>
#include <cmath>
#include <cstdio>
#include <numbers>

namespace {

constexpr const char* disc = R"toml(
grid = { min = [0, 0], max = [1, 1], cells = 64, polarization = "TMz" }
time.end = 0.4

[[region]]
name = "disc"
shape = { type = "circle", center = [0.5, 0.5], radius = 0.3 }
initial = { Ez = "sin(k*x)", Hy = "-sin(k*x)" }
)toml";

double errorOfRun(MPI_Comm comm, int waves) {
  const double k = 2 * std::numbers::pi * waves;
  cfmax::Case description = cfmax::Case::fromText(disc);
  description.set("constants.k", std::to_string(waves) + "*2*pi");
  // Outside minus inside.
  description.setJump("disc", [k](const cfmax::Point& x, const cfmax::Point& /*normal*/, double t) {
    const double wave = std::sin(k * (x[0] - t));
    return cfmax::FieldValues{{0, 0, -wave}, {0, wave, 0}};
  });
  cfmax::RunOptions options;
  options.folder = "out/example" + std::to_string(waves);
  options.earlier = cfmax::RunOptions::Earlier::Overwrite;
  cfmax::Simulation simulation(comm, description, options);
  const double end = simulation.run().time;
  return std::abs(simulation.fieldsAt({0.6, 0.5, 0}).e[2] - std::sin(k * (0.6 - end)));
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
  try {
    const double error = errorOfRun(half, 1 + rank % 2);
    if (rank < 2) std::printf("error %.3e\n", error);
  } catch (const cfmax::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Comm_free(&half);
  MPI_Finalize();
}
