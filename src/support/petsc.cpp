#include "support/petsc.hpp"

#include <slepcsys.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <map>

#include "support/communicator.hpp"
#include "support/error.hpp"
#include "support/launcher.hpp"
#include "support/vec.hpp"

namespace cfmax {
namespace {

int endPetsc(MPI_Comm /*comm*/, int /*key*/, void* /*value*/, void* /*state*/) {
  return PetscFinalizeCalled == PETSC_TRUE ? MPI_SUCCESS : PetscFinalize();
}

std::map<std::string, std::string> environment() {
  std::map<std::string, std::string> variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string text = *entry;
    variables.emplace(text.substr(0, text.find('=')), text.substr(text.find('=') + 1));
  }
  return variables;
}

/// Gives Open MPI a temporary folder of its own, and returns it. Runs that share the usual one remove it as
/// they end, under those that are starting.
std::string prepareToRunAlone() {
  // A lone process needs no daemon and no network, and starts faster without them.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  constexpr const char* setting = "OMPI_MCA_orte_tmpdir_base";
  for (const char* base : std::array<const char*, 3>{std::getenv(setting), std::getenv("TMPDIR"), "/tmp"}) {
    if (base == nullptr || *base == '\0') continue;
    std::string folder = std::string(base) + "/cfmax-XXXXXX";
    if (mkdtemp(folder.data()) == nullptr) continue;
    setenv(setting, folder.c_str(), 1);
    setenv("PRTE_MCA_prte_tmpdir_base", folder.c_str(), 1);
    return folder;
  }
  return {};
}

}  // namespace

void checkPetsc(int code) {
  if (code == 0) return;
  const char* text = nullptr;
  PetscErrorMessage(static_cast<PetscErrorCode>(code), &text, nullptr);
  fail("PETSc: {}", text != nullptr ? text : "unknown error");
}

void ensurePetsc() {
  if (PetscInitializeCalled == PETSC_TRUE) return;
  // PetscInitialize is collective over this communicator, and other ranks may never call cfmax.
  PETSC_COMM_WORLD = MPI_COMM_SELF;
  checkPetsc(PetscOptionsSetValue(nullptr, "-no_signal_handler", nullptr));
  checkPetsc(PetscInitializeNoArguments());
  // MPI_Finalize first deletes the attributes of MPI_COMM_SELF.
  int key = 0;
  checkMpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, endPetsc, &key, nullptr));
  checkMpi(MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr));
}

void ensureSlepc() {
  ensurePetsc();
  PetscBool isRunning = PETSC_FALSE;
  checkPetsc(SlepcInitialized(&isRunning));
  if (isRunning == PETSC_TRUE) return;
  checkPetsc(SlepcInitializeNoArguments());
  checkPetsc(PetscRegisterFinalize(SlepcFinalize));
}

std::optional<std::string> petscOption(const std::string& name) {
  ensurePetsc();
  const char* value = nullptr;
  PetscBool given = PETSC_FALSE;
  checkPetsc(PetscOptionsFindPair(nullptr, nullptr, name.c_str(), &value, &given));
  if (given == PETSC_FALSE) return std::nullopt;
  return value != nullptr ? value : "";
}

double maxPetscIndex() { return static_cast<double>(std::numeric_limits<PetscInt>::max()); }

void configureMpiFiles() {
  // HDF5 uses no shared file pointer, and each kind has a price: file locks, semaphores, or side files. Open
  // MPI needs one to be loaded, but takes none of negative priority; `Hdf5Writer` gives the hint that makes
  // this one count.
  setenv("OMPI_MCA_sharedfp", "individual", 0);
  setenv("OMPI_MCA_sharedfp_individual_priority", "-1", 0);
  // Until 5.0.6, Open MPI rewrites the gaps between a rank's pieces without a lock, which can lose data.
  setenv("OMPI_MCA_fbtl_posix_write_datasieving", "0", 0);
}

MpiSession::MpiSession() {
  configureMpiFiles();
  const std::map<std::string, std::string> before = environment();
  const bool isAlone = !isLaunched();
  if (isAlone) sessionFolder_ = prepareToRunAlone();
  // A host may call from several threads, one at a time.
  int granted = 0;
  checkMpi(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &granted));
  if (!isAlone) return;
  for (const auto& [name, value] : environment()) {
    const auto earlier = before.find(name);
    earlier == before.end() ? unsetenv(name.c_str()) : setenv(name.c_str(), earlier->second.c_str(), 1);
  }
}

MpiSession::~MpiSession() {
  int hasEnded = 0;
  MPI_Finalized(&hasEnded);
  if (hasEnded == 0) MPI_Finalize();
  std::error_code ignored;
  if (!sessionFolder_.empty()) std::filesystem::remove_all(sessionFolder_, ignored);
}

PetscSession::PetscSession(std::vector<std::string> options) : options_(std::move(options)) {
  options_.insert(options_.begin(), "cfmax");
  for (std::string& option : options_) arguments_.push_back(option.data());
  arguments_.push_back(nullptr);
  int count = sizeOf(options_);
  char** values = arguments_.data();
  checkPetsc(PetscInitialize(&count, &values, nullptr, nullptr));
}

PetscSession::~PetscSession() { PetscFinalize(); }

}  // namespace cfmax
