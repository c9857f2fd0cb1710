#include "hosted_job.hpp"

#include <unistd.h>

#include <iostream>

#include "support/error.hpp"
#include "support/memory.hpp"
#include "support/petsc.hpp"

namespace cfmax {
namespace {

namespace py = pybind11;

std::recursive_mutex solverMutex;
/// Never destroyed but by `endMpi`: a forked child must not end its parent's MPI.
MpiSession* ownSession = nullptr;
pid_t sessionOwner = 0;

bool mpiHasEnded() {
  int hasEnded = 0;
  MPI_Finalized(&hasEnded);
  return hasEnded != 0;
}

}  // namespace

InSolver::InSolver() : lock_(solverMutex) {}

Communicator communicatorOf(std::optional<MPI_Fint> handle) {
  if (mpiHasEnded()) fail("MPI has been finalized, and cannot start again in this process");
  int isRunning = 0;
  MPI_Initialized(&isRunning);
  if (isRunning == 0) {
    ownSession = new MpiSession();
    sessionOwner = getpid();
  }
  MPI_Comm comm = handle ? MPI_Comm_f2c(*handle) : MPI_COMM_WORLD;
  if (comm == MPI_COMM_NULL)
    refuse("comm: this rank is not in that communicator; call cfmax only on those that are");
  return Communicator(comm);
}

void endMpi(bool hasFailed) {
  if (ownSession == nullptr || sessionOwner != getpid()) return;
  if (hasFailed && !mpiHasEnded() && Communicator(MPI_COMM_WORLD).size() > 1) MPI_Abort(MPI_COMM_WORLD, 1);
  delete std::exchange(ownSession, nullptr);
}

HostedJob::HostedJob(const Communicator& comm, const CaseText& text, const std::string& folder,
                     const std::string& earlier, bool fieldsAreRead, py::function onProgress,
                     py::function onMessage, py::function mustStop)
    : ranks_(comm.size()),
      onProgress_(std::move(onProgress)),
      onMessage_(std::move(onMessage)),
      mustStop_(std::move(mustStop)) {
  using Earlier = RunOptions::Earlier;
  RunOptions options;
  options.folder = folder;
  options.earlier = earlier == "restart"     ? Earlier::Restart
                    : earlier == "overwrite" ? Earlier::Overwrite
                                             : Earlier::Refuse;
  options.stopRequested = [this] {
    bool isAsked = false;
    callBack([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      isAsked = mustStop_().cast<bool>();
    });
    return isAsked || pending_;
  };
  options.onProgress = [this](const Progress& now) {
    callBack([&] {
      onProgress_(py::dict(
          py::arg("step") = now.step, py::arg("steps") = now.steps, py::arg("time") = now.time,
          py::arg("cell_steps_per_second") = now.cellStepsPerSecond,
          py::arg("seconds_left") = now.secondsLeft, py::arg("run") = now.run, py::arg("runs") = now.runs));
    });
  };
  options.onMessage = [this](const std::string& message) {
    callBack([&] { onMessage_(py::bytes(message).attr("decode")("utf-8", "replace")); });
  };
  const auto read = [&] {
    Problem problem = readProblem(text);
    problem.fieldsAreRead = fieldsAreRead;
    return problem;
  };
  // With other ranks, an exception of rank 0's callbacks waits until all can stop.
  std::exception_ptr deferred;
  solve([&] {
    job_ = std::make_unique<Job>(comm.handle(), read, options);
    if (ranks_ > 1) std::swap(deferred, pending_);
  });
  pending_ = deferred;
}

Job& HostedJob::job() const {
  if (!job_) refuse("the simulation is closed; make a new one");
  return *job_;
}

void HostedJob::callBack(const std::function<void()>& call) {
  const py::gil_scoped_acquire acquire;
  try {
    if (!pending_) call();
  } catch (const py::error_already_set&) {
    pending_ = std::current_exception();
  }
}

void HostedJob::solve(const std::function<void()>& work) {
  if (std::exchange(isBusy_, true)) refuse("the simulation is stepping; use it once that call has returned");
  try {
    const InSolver inside;
    work();
  } catch (const std::exception& error) {
    isBusy_ = false;
    pending_ = nullptr;
    const auto* ours = dynamic_cast<const Error*>(&error);
    if (ranks_ == 1 || (ours != nullptr && ours->onAllRanks())) throw;
    // The other ranks are waiting for this one, and would never see an exception.
    std::cerr << std::string("cfmax: ") + error.what() + "\n";
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  isBusy_ = false;
  if (pending_) std::rethrow_exception(std::exchange(pending_, nullptr));
}

bool HostedJob::advance(std::int64_t steps) {
  bool isDone = false;
  solve([&, &open = job()] { isDone = open.advance(steps); });
  return isDone;
}

bool HostedJob::execute() {
  bool isDone = false;
  solve([&, &open = job()] { isDone = open.execute().status == Status::Finished; });
  return isDone;
}

FieldArray HostedJob::field(const std::string& component) {
  FieldArray array;
  solve([&, &open = job()] { array = open.field(component); });
  return array;
}

void HostedJob::close() {
  if (isBusy_ || !job_) return;
  // A job that outlives MPI cannot give back its communicators, and the process is ending.
  if (mpiHasEnded()) std::ignore = job_.release();
  const InSolver inside;
  job_ = nullptr;
  returnFreedMemory();
}

}  // namespace cfmax
