#pragma once

#include <map>

#include "output/grid_array.hpp"
#include "support/numbers.hpp"

namespace cfmax {

/// A table of which each rank holds some rows.
struct RowArray {
  std::string name;
  std::uint64_t rows;
  std::uint64_t width;
  /// This rank's rows, rising.
  std::vector<std::uint64_t> mine;

  [[nodiscard]] std::vector<Slab> slabs() const;
};

/// Reads or writes the values of a grid array's row, given its first node.
using RowCopy = std::function<void(const Index3&, std::span<double>)>;

/// All that a run needs to go on, as named numbers and arrays that know nothing of the decomposition.
/// Every method is collective.
class CheckpointWriter {
 public:
  CheckpointWriter(const Communicator& comm, const Path& folder, std::int64_t step, double time,
                   double bytes);

  /// Rank 0's value counts.
  void put(const std::string& name, double value) { numbers_[name] = {value}; }
  void put(const std::string& name, std::vector<double> values) { numbers_[name] = std::move(values); }
  void put(const GridArray& array, const RowCopy& copy);
  void put(const RowArray& array, const double* values);
  /// Gives the file its name, then removes all but the newest two.
  void commit(const std::string& resolvedCase);

 private:
  void writeSlabs(const std::string& name, const Extents& shape, const std::vector<Slab>& slabs,
                  const double* values);

  Path folder_;
  Hdf5Writer file_;
  std::map<std::string, std::vector<double>> numbers_;
  std::map<std::string, std::uint64_t> checksums_;
};

/// A checkpoint whose checksums hold. Only the constructor communicates.
class CheckpointReader {
 public:
  /// Throws a failure if the file is torn, and refuses one from a later release.
  CheckpointReader(const Communicator& comm, Path path);

  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] const std::string& resolvedCase() const { return case_; }
  [[nodiscard]] bool has(const std::string& name) const { return numbers_.contains(name); }
  [[nodiscard]] double number(const std::string& name) const { return numbers(name).at(0); }
  [[nodiscard]] const std::vector<double>& numbers(const std::string& name) const;
  void get(const GridArray& array, const RowCopy& copy) const;
  void get(const RowArray& array, double* values) const;

 private:
  std::map<std::string, std::uint64_t> readIndex();
  void requireShape(const std::string& name, const Extents& shape) const;

  Path path_;
  std::optional<Hdf5Reader> file_;
  std::string case_;
  std::map<std::string, std::vector<double>> numbers_;
};

/// The checkpoints in a run's folder, oldest first.
std::vector<Path> listCheckpoints(const Path& folder);

}  // namespace cfmax
