// Writes the matrix of one step of a case to standard output, as raw doubles, column by column,
// and the scheme of each surface to standard error.
//   usage: cfmax_step_matrix CASE
#include <iostream>

#include "problem/case_text.hpp"
#include "simulation/solver.hpp"
#include "support/petsc.hpp"

namespace cfmax {

void writeStepMatrix(const char* path) {
  Plan plan(readProblem(CaseText::fromFile(path)), 1);
  const Communicator comm(MPI_COMM_SELF);
  Timings timings;
  Solver solver(comm, plan, timings);
  for (const auto& [surface, choice] : solver.materials().choices()) std::cerr << choice.scheme() << '\n';
  Stepper& stepper = solver.stepper();
  std::vector<Node> nodes;
  for (const Component c : plan.grid.components()) {
    forEach(plan.grid.nodes(c), [&](const Index3& i) {
      if (stepper.coefficients().at({c, i}).gain != 0 && plan.grid.fold({c, i}).sign != 0)
        nodes.push_back({c, i});
    });
  }
  for (const Node& column : nodes) {
    for (const Node& node : nodes) stepper.stored().from(node).copyFrom(std::array{node == column ? 1. : 0.});
    // From a later step than 0, where leapfrog's H is ahead already.
    stepper.begin(stepper.step() + 1);
    stepper.advance(1);
    for (const Node& node : nodes) {
      const double value = stepper.stored()[node];
      std::cout.write(reinterpret_cast<const char*>(&value), sizeof(double));
    }
  }
}

}  // namespace cfmax

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const cfmax::PetscSession session({});
  try {
    cfmax::writeStepMatrix(argv[1]);
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
