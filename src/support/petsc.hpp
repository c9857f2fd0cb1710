#pragma once

#include <string>
#include <vector>

namespace cfmax {

/// Throws if a PETSc call returned an error.
void checkPetsc(int code);

/// Starts PETSc on this process alone, unless the caller has started it. It then ends with MPI_Finalize.
void ensurePetsc();

/// The most nodes that PETSc's index type can number.
double maxPetscIndex();

/// MPI and PETSc for the life of a program. PETSc sees `options` and no other argument.
class PetscSession {
 public:
  explicit PetscSession(std::vector<std::string> options);
  PetscSession(const PetscSession&) = delete;
  PetscSession& operator=(const PetscSession&) = delete;
  ~PetscSession();

 private:
  std::vector<std::string> options_;
  std::vector<char*> arguments_;
};

}  // namespace cfmax
