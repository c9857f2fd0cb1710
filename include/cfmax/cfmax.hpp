#pragma once

#include <mpi.h>

#include <array>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "cfmax/error.hpp"
#include "cfmax/summary.hpp"

/// PETSc's `Vec` points to this.
struct _p_Vec;

namespace cfmax {

/// In 2-D, z is 0.
using Point = std::array<double, 3>;

struct FieldValues {
  Point e{};
  Point h{};
};

/// The fields outside minus those inside, at a point of a region's surface. It is also asked for times a few
/// steps before 0 and after the end.
using JumpFunction = std::function<FieldValues(const Point& position, const Point& normal, double time)>;

/// A case, as docs/case-files.md describes it. It is read and checked when a Simulation is made.
class Case {
 public:
  static Case fromFile(std::filesystem::path path);
  static Case fromText(std::string toml);

  /// As `--set key=value`.
  Case& set(const std::string& key, const std::string& value);
  /// Takes the place of the region's `jump` table.
  Case& setJump(const std::string& region, JumpFunction jump);

 private:
  friend struct CaseAccess;
  Case() = default;

  std::filesystem::path path_;
  std::string text_;
  std::vector<std::string> overrides_;
  std::map<std::string, JumpFunction> jumps_;
};

/// One component on all its nodes, with x running fastest. Conductors hold zero.
struct FieldArray {
  /// Of the nodes along x, y and z. In 2-D, z has the one value 0.
  std::array<std::vector<double>, 3> coordinates;
  std::vector<double> values;
  /// Empty but with Bloch walls.
  std::vector<double> imaginary;
};

struct Progress {
  std::int64_t step;
  std::int64_t steps;
  double time;
  double cellStepsPerSecond;
  double secondsLeft;
  /// With ports, each excitation is a run of its own.
  int run = 1;
  int runs = 1;
};

struct RunOptions {
  /// What to do with a folder that holds an earlier run.
  enum class Earlier { Refuse, Overwrite, Restart };

  std::filesystem::path folder = "out";
  Earlier earlier = Earlier::Refuse;
  /// Stop with a checkpoint before this many seconds have passed since the Simulation was made.
  std::optional<double> wallSeconds;
  /// Asked on every rank several times a second. True on any rank stops the run with a checkpoint.
  std::function<bool()> stopRequested;
  /// These two are called on rank 0 only.
  std::function<void(const Progress&)> onProgress;
  std::function<void(const std::string&)> onMessage;
};

/// One run of a case. MPI must be running, and every method is collective over the communicator.
/// PETSc is started if need be; a program that uses PETSc itself must start it first.
class Simulation {
 public:
  Simulation(MPI_Comm comm, const Case& description, RunOptions options = {});
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;
  ~Simulation();

  /// Steps to the end and writes the output. Call it once.
  Summary run();
  /// Before that: takes so many steps, or as many as are left, with the monitors recording. With ports, these
  /// are steps of the first excitation. False if the options have stopped it short.
  bool advance(std::int64_t steps);

  [[nodiscard]] std::int64_t step() const;
  /// The last step. `time.until_decayed` may bring it forward.
  [[nodiscard]] std::int64_t steps() const;
  [[nodiscard]] double dt() const;
  [[nodiscard]] double time() const;
  /// A copy of one component, such as "Ez", at the current time, on every rank.
  [[nodiscard]] FieldArray field(const std::string& component) const;
  /// The fields at a point of the grid, at the current time.
  [[nodiscard]] FieldValues fieldsAt(const Point& position) const;

  /// One component, such as "Ez", at the current time, as a global vector of a PETSc DMDA. `VecGetDM` gives
  /// that DMDA: it has the component's nodes and their coordinates, and the run's decomposition. Conductors
  /// hold zero. The vector is a copy, which the caller destroys.
  [[nodiscard]] _p_Vec* createVec(const std::string& component) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace cfmax
