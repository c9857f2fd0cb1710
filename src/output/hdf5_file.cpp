#include "output/hdf5_file.hpp"

#include <hdf5.h>

#include <cerrno>
#include <cstring>

#include "support/error.hpp"
#include "support/vec.hpp"

namespace cfmax {
namespace {

/// Room for the file's own structure.
constexpr double metadataBytes = 128 << 10;
constexpr std::uint64_t maxTextBytes = std::uint64_t{1} << 30;

class Handle {
 public:
  Handle(hid_t id) : id_(id) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Handle& operator=(Handle&&) = delete;
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// Failures are reported once, in our words, without touching the caller's choice for its own HDF5 calls.
class QuietErrors {
 public:
  QuietErrors() {
    H5Eget_auto2(H5E_DEFAULT, &print_, &state_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  QuietErrors(const QuietErrors&) = delete;
  QuietErrors& operator=(const QuietErrors&) = delete;
  ~QuietErrors() { H5Eset_auto2(H5E_DEFAULT, print_, state_); }

 private:
  H5E_auto2_t print_ = nullptr;
  void* state_ = nullptr;
};

/// Files are never changed once they have their name, so they need no locks.
Handle fileAccess() {
  Handle access = H5Pcreate(H5P_FILE_ACCESS);
  H5Pset_file_locking(access, false, true);
  return access;
}

/// As h5py stores a complex number.
Handle complexType() {
  Handle type = H5Tcreate(H5T_COMPOUND, 2 * sizeof(double));
  H5Tinsert(type, "r", 0, H5T_NATIVE_DOUBLE);
  H5Tinsert(type, "i", sizeof(double), H5T_NATIVE_DOUBLE);
  return type;
}

std::vector<hsize_t> sizes(const Extents& extents) { return {extents.begin(), extents.end()}; }

struct Selection {
  Handle inFile;
  hsize_t count = 0;
  Handle inMemory;

  Selection(hid_t dataset, const std::vector<Slab>& slabs)
      : inFile(H5Dget_space(dataset)), inMemory(H5Screate(H5S_SIMPLE)) {
    H5Sselect_none(inFile);
    for (const Slab& slab : slabs) {
      if (slab.size() == 0) continue;
      H5Sselect_hyperslab(inFile, count == 0 ? H5S_SELECT_SET : H5S_SELECT_OR, sizes(slab.start).data(),
                          nullptr, sizes(slab.count).data(), nullptr);
      count += slab.size();
    }
    const hsize_t length = std::max<hsize_t>(count, 1);
    H5Sset_extent_simple(inMemory, 1, &length, nullptr);
    if (count == 0) H5Sselect_none(inMemory);
  }
};

}  // namespace

std::uint64_t Slab::size() const {
  return std::accumulate(count.begin(), count.end(), std::uint64_t{1}, std::multiplies());
}

Hdf5Writer::Hdf5Writer(const Communicator& comm, Path path, double bytes)
    : comm_(comm), path_(std::move(path)) {
  std::string name = partialName(path_).string();
  comm.broadcast(name);
  partial_ = name;
  // MPI-IO may hang or stay silent on a full disk. So room is tried before HDF5 starts, and claimed again
  // once it has emptied the file.
  const auto reserve = [&] { reserveSpace(partial_, static_cast<std::uintmax_t>(bytes + metadataBytes)); };
  try {
    comm.onRoot([&] {
      makeFolder(path_.parent_path());
      reserve();
    });
    agree([&] {
      const Handle access = fileAccess();
      if (comm.size() > 1) {
        MPI_Info hints = MPI_INFO_NULL;
        MPI_Info_create(&hints);
        // Without this, Open MPI ignores the priority by which `PetscSession` turns shared file pointers off.
        if (std::getenv("OMPI_MCA_sharedfp_individual_priority") != nullptr)
          MPI_Info_set(hints, "OMPIO_SHAREDFP_RELAXED_ORDERING", "true");
        H5Pset_fapl_mpio(access, comm.handle(), hints);
        MPI_Info_free(&hints);
        H5Pset_coll_metadata_write(access, true);
      }
      file_ = H5Fcreate(name.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access);
      return file_ >= 0;
    });
    comm.onRoot(reserve);
  } catch (const Error&) {
    discard();
    throw;
  }
}

Hdf5Writer::~Hdf5Writer() {
  // Closing is collective. After an error of this rank alone, it would hang before the job can be ended.
  if (comm_.size() > 1 && std::uncaught_exceptions() > 0 && !failedOnAllRanks_) file_ = -1;
  discard();
}

void Hdf5Writer::discard() {
  const QuietErrors quiet;
  if (file_ >= 0) H5Fclose(std::exchange(file_, -1));
  std::error_code ignored;
  if (comm_.isRoot()) std::filesystem::remove(partial_, ignored);
}

void Hdf5Writer::agree(const std::function<bool()>& work) {
  const QuietErrors quiet;
  errno = 0;
  const bool done = work();
  const int code = errno;
  failedOnAllRanks_ = true;
  comm_.together([&] {
    if (!done)
      fail("cannot write {}: {}; earlier output is kept", path_.string(),
           code != 0 ? std::strerror(code) : "HDF5 failed");
  });
  failedOnAllRanks_ = false;
}

void Hdf5Writer::writeAttribute(const std::string& name, std::int64_t type, const void* value) {
  agree([&] {
    const Handle attribute =
        H5Acreate2(file_, name.c_str(), type, Handle(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT);
    return H5Awrite(attribute, type, value) >= 0;
  });
}

void Hdf5Writer::attribute(const std::string& name, double value) {
  writeAttribute(name, H5T_NATIVE_DOUBLE, &value);
}
void Hdf5Writer::attribute(const std::string& name, std::int64_t value) {
  writeAttribute(name, H5T_NATIVE_INT64, &value);
}

void Hdf5Writer::createOfType(const std::string& dataset, const Extents& shape, std::int64_t type) {
  agree([&] {
    const Handle withGroups = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(withGroups, 1);
    const Handle unfilled = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_fill_time(unfilled, H5D_FILL_TIME_NEVER);
    const Handle space = H5Screate_simple(sizeOf(shape), sizes(shape).data(), nullptr);
    return Handle(H5Dcreate2(file_, dataset.c_str(), type, space, withGroups, unfilled, H5P_DEFAULT)) >= 0;
  });
}

void Hdf5Writer::create(const std::string& dataset, const Extents& shape, Stored stored) {
  if (stored == Stored::Complex128) return createOfType(dataset, shape, complexType());
  createOfType(dataset, shape, stored == Stored::Float64 ? H5T_NATIVE_DOUBLE : H5T_NATIVE_FLOAT);
}

void Hdf5Writer::writeOfType(const std::string& dataset, const std::vector<Slab>& slabs, const void* values,
                             bool text) {
  agree([&] {
    const Handle data = H5Dopen2(file_, dataset.c_str(), H5P_DEFAULT);
    const Handle type = H5Dget_type(data);
    const Selection selection(data, slabs);
    if (H5Sget_simple_extent_npoints(selection.inFile) == 0) return true;
    // Converted here, because a conversion in HDF5 makes the transfer independent.
    std::vector<float> singles;
    if (!text && H5Tget_size(type) == sizeof(float)) {
      singles.assign(static_cast<const double*>(values),
                     static_cast<const double*>(values) + selection.count);
      values = singles.data();
    }
    const Handle transfer = H5Pcreate(H5P_DATASET_XFER);
    if (comm_.size() > 1) H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE);
    return H5Dwrite(data, type, selection.inMemory, selection.inFile, transfer,
                    selection.count > 0 ? values : &selection) >= 0;
  });
}

void Hdf5Writer::write(const std::string& dataset, const std::vector<Slab>& slabs, const double* values) {
  writeOfType(dataset, slabs, values, false);
}

void Hdf5Writer::writeText(const std::string& dataset, const std::string& text) {
  const std::uint64_t mine = comm_.isRoot() ? text.size() : 0;
  createOfType(dataset, {comm_.wrappingSum(mine)}, H5T_NATIVE_UCHAR);
  writeOfType(dataset, {{{0}, {mine}}}, text.data(), true);
}

void Hdf5Writer::commit(bool durable) {
  // With MPI-IO a flush is MPI_File_sync, which covers what the other hosts wrote.
  if (durable) agree([&] { return H5Fflush(file_, H5F_SCOPE_GLOBAL) >= 0; });
  agree([&] { return H5Fclose(std::exchange(file_, -1)) >= 0; });
  comm_.onRoot([&] {
    if (durable) syncToDisk(partial_);
    publish(partial_, path_);
    if (durable) syncToDisk(path_.parent_path());
  });
}

Hdf5Reader::Hdf5Reader(Path path) : path_(std::move(path)) {
  const QuietErrors quiet;
  file_ = H5Fopen(path_.c_str(), H5F_ACC_RDONLY, fileAccess());
  if (file_ < 0) fail("{} is cut short or is no HDF5 file", path_.string());
}

Hdf5Reader::~Hdf5Reader() { H5Fclose(file_); }

void Hdf5Reader::require(bool ok, const std::string& what) const {
  if (!ok) fail("{} has no readable {}", path_.string(), what);
}

double Hdf5Reader::attribute(const std::string& name) const {
  const QuietErrors quiet;
  const Handle attribute = H5Aopen(file_, name.c_str(), H5P_DEFAULT);
  double value = 0;
  require(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) == 1 &&
              H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) >= 0,
          name);
  return value;
}

Extents Hdf5Reader::shape(const std::string& dataset) const {
  const QuietErrors quiet;
  const Handle space = H5Dget_space(Handle(H5Dopen2(file_, dataset.c_str(), H5P_DEFAULT)));
  std::array<hsize_t, H5S_MAX_RANK> extents{};
  const int rank = H5Sget_simple_extent_dims(space, extents.data(), nullptr);
  require(rank > 0, dataset);
  return {extents.begin(), extents.begin() + rank};
}

void Hdf5Reader::read(const std::string& dataset, const std::vector<Slab>& slabs, double* values) const {
  const QuietErrors quiet;
  const Handle data = H5Dopen2(file_, dataset.c_str(), H5P_DEFAULT);
  const Selection selection(data, slabs);
  require(selection.count == 0 || H5Dread(data, H5T_NATIVE_DOUBLE, selection.inMemory, selection.inFile,
                                          H5P_DEFAULT, values) >= 0,
          dataset);
}

bool Hdf5Reader::has(const std::string& dataset) const {
  const QuietErrors quiet;
  return H5Lexists(file_, dataset.c_str(), H5P_DEFAULT) > 0;
}

std::vector<double> Hdf5Reader::readAll(const std::string& dataset) const {
  const std::uint64_t entries = Slab{{}, shape(dataset)}.size();
  const QuietErrors quiet;
  const Handle data = H5Dopen2(file_, dataset.c_str(), H5P_DEFAULT);
  const bool isComplex = H5Tget_class(Handle(H5Dget_type(data))) == H5T_COMPOUND;
  const Handle type = isComplex ? complexType() : Handle(H5Tcopy(H5T_NATIVE_DOUBLE));
  std::vector<double> values(entries * (isComplex ? 2 : 1));
  require(values.empty() || H5Dread(data, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) >= 0, dataset);
  return values;
}

std::string Hdf5Reader::readText(const std::string& dataset) const {
  const Extents length = shape(dataset);
  require(length.size() == 1 && length[0] <= maxTextBytes, dataset);
  const QuietErrors quiet;
  std::string text(length[0], '\0');
  const Handle data = H5Dopen2(file_, dataset.c_str(), H5P_DEFAULT);
  require(H5Dread(data, H5T_NATIVE_UCHAR, H5S_ALL, H5S_ALL, H5P_DEFAULT, text.data()) >= 0, dataset);
  return text;
}

}  // namespace cfmax
