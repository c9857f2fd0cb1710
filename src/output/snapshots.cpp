#include "output/snapshots.hpp"

#include <fmt/format.h>

#include "support/version.hpp"

namespace cfmax {
namespace {

void stamp(Hdf5Writer& file, double time) {
  file.attribute("format_version", std::int64_t{formatVersion});
  file.attribute("time", time);
}

}  // namespace

Path Snapshots::fileName(const char* subfolder, std::size_t number) const {
  return Path(subfolder) / fmt::format("{:06}.h5", number);
}

int Snapshots::writtenFields() const {
  int fields = 0;
  for (const Component c : components_) fields |= 1 << fieldOf(c);
  return fields;
}

void Snapshots::write(double time, const std::vector<RowValues>& atNodes, const RowValues& atCentres) {
  if (components_.empty()) return;
  writeNodes(time, atNodes);
  writeCentres(time, atCentres);
  times_.push_back(time);
  contents_.push_back(writtenFields());
  indexEntries_ += indexEntry(count() - 1);
  subdomain_.comm().onRoot([&] { writeIndex(); });
}

void Snapshots::writeNodes(double time, const std::vector<RowValues>& atNodes) const {
  const Grid& grid = subdomain_.grid();
  double values = 0;
  for (const Component c : components_) {
    const IndexBox nodes = grid.nodes(c);
    values += static_cast<double>(nodes.count()) + nodes.end[0] + nodes.end[1] + nodes.end[2];
  }
  Hdf5Writer file(subdomain_.comm(), folder_ / fileName("fields", count()),
                  values * sizeof(double) * grid.parts());
  stamp(file, time);
  std::vector<double> buffer;
  const bool isComplex = atNodes.size() == 2;
  std::vector<double> numbers;
  for (const Component c : components_) {
    const GridArray array{std::string(fieldNames[c]), grid.dim(), grid.nodes(c), subdomain_.nodes(c)};
    file.create(array.name, array.shape(), isComplex ? Stored::Complex128 : Stored::Float64);
    for (const IndexBox& box : array.portions(subdomain_.comm())) {
      numbers.resize(isComplex ? 2 * box.count() : 0);
      for (std::size_t part = 0; part < atNodes.size(); ++part) {
        forEachRow(box, buffer, [&](const Index3& first, std::span<double> row) {
          atNodes[part]({c, first}, row);
        });
        for (std::size_t i = 0; i < buffer.size() && isComplex; ++i) numbers[2 * i + part] = buffer[i];
      }
      file.write(array.name, {array.slabOf(box)}, (isComplex ? numbers : buffer).data());
    }
    writeCoordinates(file, grid, c, array.whole);
  }
  file.commit();
}

void Snapshots::writeCentres(double time, const RowValues& atCentres) {
  const Grid& grid = subdomain_.grid();
  Hdf5Writer file(subdomain_.comm(), folder_ / fileName("view", count()),
                  6. * sizeof(float) * static_cast<double>(grid.cellBox().count()));
  stamp(file, time);
  const GridArray array{"", grid.dim(), grid.cellBox(), subdomain_.cells()};
  const auto asVectors = [&](const IndexBox& box) {
    Slab slab = GridArray{"", 3, array.whole, box}.slabOf(box);
    slab.start.push_back(0);
    slab.count.push_back(3);
    return slab;
  };
  std::vector<double> buffer;
  std::vector<double> vectors;
  for (const Field field : bothFields) {
    if ((writtenFields() & (1 << field)) == 0) continue;
    file.create(vectorNames[field], asVectors(array.whole).count, Stored::Float32);
    for (const IndexBox& box : array.portions(subdomain_.comm())) {
      vectors.assign(3 * box.count(), 0);
      for (const Component c : components_) {
        if (fieldOf(c) != field) continue;
        forEachRow(box, buffer, [&](const Index3& first, std::span<double> row) {
          atCentres({c, first}, row);
        });
        for (std::size_t i = 0; i < buffer.size(); ++i) {
          constexpr double largest = std::numeric_limits<float>::max();
          vectors[3 * i + directionOf(c)] =
              std::isnan(buffer[i]) ? largest : std::clamp(buffer[i], -largest, largest);
          clipped_ = clipped_ || vectors[3 * i + directionOf(c)] != buffer[i];
        }
      }
      file.write(vectorNames[field], {asVectors(box)}, vectors.data());
    }
  }
  file.commit();
}

void Snapshots::save(CheckpointWriter& checkpoint) const {
  checkpoint.put("snapshots/times", times_);
  checkpoint.put("snapshots/contents", contents_);
}

void Snapshots::restore(const CheckpointReader& checkpoint) {
  times_ = checkpoint.numbers("snapshots/times");
  contents_ = checkpoint.numbers("snapshots/contents");
  for (std::size_t number = 0; number < count(); ++number) indexEntries_ += indexEntry(number);
}

}  // namespace cfmax
