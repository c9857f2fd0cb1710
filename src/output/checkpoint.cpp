#include "output/checkpoint.hpp"

#include <bit>
#include <nlohmann/json.hpp>

#include "output/run_folder.hpp"
#include "support/error.hpp"
#include "support/hash.hpp"
#include "support/version.hpp"

namespace cfmax {
namespace {

constexpr int checkpointsKept = 2;

/// Σ mix(bits + mix(place)) over the values, modulo 2⁶⁴: the same however the array is split.
std::uint64_t checksumOf(const Extents& shape, const std::vector<Slab>& slabs, const double* values) {
  std::uint64_t sum = 0;
  for (const Slab& slab : slabs) {
    for (std::uint64_t done = 0; done < slab.size(); done += slab.count.back()) {
      std::uint64_t place = 0;
      std::uint64_t stride = 1;
      std::uint64_t rest = done;
      for (int a = sizeOf(shape) - 1; a >= 0; --a) {
        place += (slab.start[a] + rest % slab.count[a]) * stride;
        rest /= slab.count[a];
        stride *= shape[a];
      }
      for (std::uint64_t i = 0; i < slab.count.back(); ++i)
        sum += mixBits(std::bit_cast<std::uint64_t>(*values++) + mixBits(place + i));
    }
  }
  return sum;
}

/// This rank's share of the checksum of a stored array.
std::uint64_t storedChecksum(const Communicator& comm, const Hdf5Reader& file, const std::string& name) {
  const Extents shape = file.shape(name);
  Slab slab{Extents(shape.size(), 0), shape};
  slab.count[0] = 1;
  const std::uint64_t batch =
      std::max<std::uint64_t>(1, (1U << 17) / std::max<std::uint64_t>(1, slab.size()));
  std::uint64_t sum = 0;
  std::vector<double> values;
  for (slab.start[0] = batch * comm.rank(); slab.start[0] < shape[0]; slab.start[0] += batch * comm.size()) {
    slab.count[0] = std::min(batch, shape[0] - slab.start[0]);
    values.resize(slab.size());
    file.read(name, {slab}, values.data());
    sum += checksumOf(shape, {slab}, values.data());
  }
  return sum;
}

}  // namespace

std::vector<Slab> RowArray::slabs() const {
  std::vector<Slab> runs;
  for (const std::uint64_t row : mine) {
    if (runs.empty() || runs.back().start[0] + runs.back().count[0] != row)
      runs.push_back({{row, 0}, {0, width}});
    ++runs.back().count[0];
  }
  return runs;
}

std::vector<Path> listCheckpoints(const Path& folder) { return numberedFiles(folder / "checkpoints"); }

CheckpointWriter::CheckpointWriter(const Communicator& comm, const Path& folder, std::int64_t step,
                                   double time, double bytes)
    : folder_(folder), file_(comm, folder / "checkpoints" / fmt::format("{:015}.h5", step), bytes) {
  file_.attribute("format_version", std::int64_t{formatVersion});
  file_.attribute("step", step);
  file_.attribute("time", time);
  put("step", static_cast<double>(step));
}

void CheckpointWriter::writeSlabs(const std::string& name, const Extents& shape,
                                  const std::vector<Slab>& slabs, const double* values) {
  file_.write(name, slabs, values);
  checksums_[name] += checksumOf(shape, slabs, values);
}

void CheckpointWriter::put(const GridArray& array, const RowCopy& copy) {
  file_.create(array.name, array.shape());
  std::vector<double> buffer;
  for (const IndexBox& box : array.portions(file_.comm())) {
    forEachRow(box, buffer, copy);
    writeSlabs(array.name, array.shape(), {array.slabOf(box)}, buffer.data());
  }
}

void CheckpointWriter::put(const RowArray& array, const double* values) {
  file_.create(array.name, {array.rows, array.width});
  writeSlabs(array.name, {array.rows, array.width}, array.slabs(), values);
}

void CheckpointWriter::commit(const std::string& resolvedCase) {
  for (auto& entry : checksums_) entry.second = file_.comm().wrappingSum(entry.second);
  const std::string index = nlohmann::json{
      {"numbers", numbers_},
      {"checksums", checksums_},
      {"case_checksum",
       hashText(resolvedCase)}}.dump();
  file_.writeText("case", resolvedCase);
  file_.writeText("index", index);
  file_.writeText("index_checksum", std::to_string(hashText(index)));
  file_.commit(true);
  file_.comm().onRoot([&] {
    const std::vector<Path> all = listCheckpoints(folder_);
    for (int i = 0; i + checkpointsKept < sizeOf(all); ++i) std::filesystem::remove(all[i]);
  });
}

CheckpointReader::CheckpointReader(const Communicator& comm, Path path) : path_(std::move(path)) {
  std::map<std::string, std::uint64_t> missing;
  comm.together([&] {
    missing = readIndex();
    for (auto& [name, sum] : missing)
      sum = (comm.isRoot() ? sum : 0) - storedChecksum(comm, file_.value(), name);
  });
  for (const auto& [name, sum] : missing) {
    if (comm.wrappingSum(sum) == 0) continue;
    throw Error(Error::Kind::Failure, fmt::format("{} fails the checksum of {}", path_.string(), name), true);
  }
}

std::map<std::string, std::uint64_t> CheckpointReader::readIndex() {
  const Hdf5Reader& file = file_.emplace(path_);
  if (const double stored = file.attribute("format_version"); stored > formatVersion) {
    refuse("{} has format_version {}, but this cfmax reads up to {}; use a later release", path_.string(),
           stored, formatVersion);
  }
  const std::string text = file.readText("index");
  case_ = file.readText("case");
  if (file.readText("index_checksum") != std::to_string(hashText(text)))
    fail("{} fails the checksum of its index", path_.string());
  const nlohmann::json index = nlohmann::json::parse(text);
  if (index.at("case_checksum") != hashText(case_)) fail("{} fails the checksum of its case", path_.string());
  index.at("numbers").get_to(numbers_);
  return index.at("checksums");
}

const std::vector<double>& CheckpointReader::numbers(const std::string& name) const {
  if (!has(name)) fail("{} has no {}", path_.string(), name);
  return numbers_.at(name);
}

void CheckpointReader::requireShape(const std::string& name, const Extents& shape) const {
  if (file_.value().shape(name) != shape)
    fail("{}: {} does not have the size that the case gives it", path_.string(), name);
}

void CheckpointReader::get(const GridArray& array, const RowCopy& copy) const {
  requireShape(array.name, array.shape());
  std::vector<double> buffer;
  for (const IndexBox& box : array.portions()) {
    buffer.resize(box.count());
    file_.value().read(array.name, {array.slabOf(box)}, buffer.data());
    forEachRow(box, buffer, copy);
  }
}

void CheckpointReader::get(const RowArray& array, double* values) const {
  requireShape(array.name, {array.rows, array.width});
  file_.value().read(array.name, array.slabs(), values);
}

}  // namespace cfmax
