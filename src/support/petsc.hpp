#pragma once

#include <optional>
#include <string>
#include <vector>

namespace cfmax {

/// Throws if a PETSc call returned an error.
void checkPetsc(int code);

/// Starts PETSc on this process alone, unless the caller has started it. It then ends with MPI_Finalize.
void ensurePetsc();
/// The same for SLEPc, which ends with PETSc.
void ensureSlepc();

/// The value of an option in PETSc's database, such as "-da_processors_x".
std::optional<std::string> petscOption(const std::string& name);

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
  std::string sessionFolder_;
};

}  // namespace cfmax
