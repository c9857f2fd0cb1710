#pragma once

#include <pybind11/pybind11.h>

#include <mutex>

#include "problem/case_text.hpp"
#include "simulation/job.hpp"

namespace cfmax {

/// Lets other Python threads run, and keeps them out of the solver, since PETSc and HDF5 serve one at a time.
class InSolver {
 public:
  InSolver();

 private:
  pybind11::gil_scoped_release release_;
  std::unique_lock<std::recursive_mutex> lock_;
};

/// Starts MPI, unless the host has. The handle is a Fortran one, as mpi4py's `py2f` gives; without it, all
/// ranks.
Communicator communicatorOf(std::optional<MPI_Fint> handle);
/// If it was started here. After a failure on one of several ranks it ends them all, since they may be
/// waiting.
void endMpi(bool hasFailed);

/// A job that calls back into Python. An exception there, such as Ctrl-C's, stops it with a checkpoint, and
/// is then raised.
class HostedJob {
 public:
  HostedJob(const Communicator& comm, const CaseText& text, const std::string& folder,
            const std::string& earlier, bool fieldsAreRead, pybind11::function onProgress,
            pybind11::function onMessage, pybind11::function mustStop);
  HostedJob(const HostedJob&) = delete;
  HostedJob& operator=(const HostedJob&) = delete;
  ~HostedJob() { close(); }

  /// These two are false if it was stopped.
  bool advance(std::int64_t steps);
  bool execute();
  [[nodiscard]] FieldArray field(const std::string& component);
  [[nodiscard]] const Run& run() const { return job().run(); }
  void close();

 private:
  [[nodiscard]] Job& job() const;
  void solve(const std::function<void()>& work);
  void callBack(const std::function<void()>& call);

  int ranks_;
  pybind11::function onProgress_;
  pybind11::function onMessage_;
  pybind11::function mustStop_;
  std::exception_ptr pending_;
  bool isBusy_ = false;
  std::unique_ptr<Job> job_;
};

}  // namespace cfmax
