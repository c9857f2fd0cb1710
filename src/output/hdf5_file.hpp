#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "output/files.hpp"
#include "support/communicator.hpp"

namespace cfmax {

using Extents = std::vector<std::uint64_t>;

/// A box of a dataset, slowest index first.
struct Slab {
  Extents start;
  Extents count;

  [[nodiscard]] std::uint64_t size() const;
};

/// Values go in and out as doubles; a complex one as two.
enum class Stored { Float64, Float32, Complex128 };

/// Writes one file collectively, under a temporary name until `commit`. A failure throws on all ranks and
/// leaves nothing behind.
class Hdf5Writer {
 public:
  /// `bytes` is an upper bound of all data, to reserve on the disk.
  Hdf5Writer(const Communicator& comm, Path path, double bytes);
  Hdf5Writer(const Hdf5Writer&) = delete;
  Hdf5Writer& operator=(const Hdf5Writer&) = delete;
  ~Hdf5Writer();

  void attribute(const std::string& name, double value);
  void attribute(const std::string& name, std::int64_t value);
  void create(const std::string& dataset, const Extents& shape, Stored stored = Stored::Float64);
  /// Each rank gives its own slabs, in rising order, and their values one after the other. It may have none.
  void write(const std::string& dataset, const std::vector<Slab>& slabs, const double* values);
  /// Rank 0's text.
  void writeText(const std::string& dataset, const std::string& text);
  /// `durable` also waits for the disk.
  void commit(bool durable = false);

  [[nodiscard]] const Communicator& comm() const { return comm_; }

 private:
  void agree(const std::function<bool()>& work);
  void writeAttribute(const std::string& name, std::int64_t type, const void* value);
  void createOfType(const std::string& dataset, const Extents& shape, std::int64_t type);
  void writeOfType(const std::string& dataset, const std::vector<Slab>& slabs, const void* values, bool text);
  void discard();

  const Communicator& comm_;
  Path path_;
  Path partial_;
  std::int64_t file_ = -1;
  bool failedOnAllRanks_ = false;
};

/// Reads a file on one rank. Throws where it is damaged.
class Hdf5Reader {
 public:
  explicit Hdf5Reader(Path path);
  Hdf5Reader(const Hdf5Reader&) = delete;
  Hdf5Reader& operator=(const Hdf5Reader&) = delete;
  ~Hdf5Reader();

  [[nodiscard]] double attribute(const std::string& name) const;
  [[nodiscard]] Extents shape(const std::string& dataset) const;
  [[nodiscard]] bool has(const std::string& dataset) const;
  /// A whole dataset. A complex one has two values for each entry.
  [[nodiscard]] std::vector<double> readAll(const std::string& dataset) const;
  void read(const std::string& dataset, const std::vector<Slab>& slabs, double* values) const;
  [[nodiscard]] std::string readText(const std::string& dataset) const;

 private:
  void require(bool ok, const std::string& what) const;

  Path path_;
  std::int64_t file_;
};

}  // namespace cfmax
