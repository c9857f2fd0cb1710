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

/// Open MPI reads these settings when it opens its first file, so a host that has started MPI may still call
/// this.
void configureMpiFiles();

/// MPI, with the settings that suit cfmax. What they and MPI add to the environment is taken out again, so
/// that other MPI programs can be started from this one.
class MpiSession {
 public:
  MpiSession();
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;
  ~MpiSession();

 private:
  std::string sessionFolder_;
};

/// MPI and PETSc for the life of a program. PETSc sees `options` and no other argument.
class PetscSession {
 public:
  explicit PetscSession(std::vector<std::string> options);
  PetscSession(const PetscSession&) = delete;
  PetscSession& operator=(const PetscSession&) = delete;
  ~PetscSession();

 private:
  MpiSession mpi_;
  std::vector<std::string> options_;
  std::vector<char*> arguments_;
};

}  // namespace cfmax
