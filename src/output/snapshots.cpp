#include "output/snapshots.hpp"

#include <fmt/format.h>

#include "support/version.hpp"

namespace cfmax {
namespace {

constexpr std::array<const char*, 2> vectorNames{"E", "H"};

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

void Snapshots::write(double time, const RowValues& atNodes, const RowValues& atCentres) {
  if (components_.empty()) return;
  writeNodes(time, atNodes);
  writeCentres(time, atCentres);
  times_.push_back(time);
  contents_.push_back(writtenFields());
  indexEntries_ += indexEntry(count() - 1);
  subdomain_.comm().onRoot([&] { writeIndex(); });
}

void Snapshots::writeNodes(double time, const RowValues& atNodes) const {
  const Grid& grid = subdomain_.grid();
  double values = 0;
  for (const Component c : components_) {
    const IndexBox nodes = grid.nodes(c);
    values += static_cast<double>(nodes.count()) + nodes.end[0] + nodes.end[1] + nodes.end[2];
  }
  Hdf5Writer file(subdomain_.comm(), folder_ / fileName("fields", count()), values * sizeof(double));
  stamp(file, time);
  std::vector<double> buffer;
  for (const Component c : components_) {
    const GridArray array{std::string(fieldNames[c]), grid.dim(), grid.nodes(c), subdomain_.nodes(c)};
    file.create(array.name, array.shape());
    for (const IndexBox& box : array.portions(subdomain_.comm())) {
      forEachRow(box, buffer, [&](const Index3& first, std::span<double> row) { atNodes({c, first}, row); });
      file.write(array.name, {array.slabOf(box)}, buffer.data());
    }
    writeCoordinates(file, grid, c, array.whole);
  }
  file.commit();
}

void Snapshots::writeCentres(double time, const RowValues& atCentres) const {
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
        for (std::size_t i = 0; i < buffer.size(); ++i) vectors[3 * i + directionOf(c)] = buffer[i];
      }
      file.write(vectorNames[field], {asVectors(box)}, vectors.data());
    }
  }
  file.commit();
}

// XDMF lists dimensions, origin and spacing as z, y, x. A 2-D grid is one plane of a 3-D one, because readers
// disagree on the axes of a 2DCoRectMesh.
std::string Snapshots::indexEntry(std::size_t number) const {
  const Grid& grid = subdomain_.grid();
  const Vec3 origin = grid.position({DivE, {}});
  const std::string extents = fmt::format("{} {} {}", grid.cells()[2], grid.cells()[1], grid.cells()[0]);
  std::string entry = fmt::format(
      R"(   <Grid Name="{:06}" GridType="Uniform">
    <Time Value="{}"/>
    <Topology TopologyType="3DCoRectMesh" Dimensions="{}"/>
    <Geometry GeometryType="ORIGIN_DXDYDZ">
     <DataItem Dimensions="3" NumberType="Float" Precision="8" Format="XML">{} {} {}</DataItem>
     <DataItem Dimensions="3" NumberType="Float" Precision="8" Format="XML">{} {} {}</DataItem>
    </Geometry>
)",
      number, times_[number], extents, origin[2], origin[1], origin[0], grid.spacing(grid.dim() == 3 ? 2 : 0),
      grid.spacing(1), grid.spacing(0));
  for (const Field field : bothFields) {
    if ((static_cast<int>(contents_[number]) & (1 << field)) == 0) continue;
    entry += fmt::format(R"(    <Attribute Name="{0}" AttributeType="Vector" Center="Node">
     <DataItem Dimensions="{1} 3" NumberType="Float" Precision="4" Format="HDF">{2}:/{0}</DataItem>
    </Attribute>
)",
                         vectorNames[field], extents, fileName("view", number).string());
  }
  return entry + "   </Grid>\n";
}

void Snapshots::writeIndex() const {
  if (count() == 0) {
    std::filesystem::remove(folder_ / "fields.xdmf");
    return;
  }
  writeFile(folder_ / "fields.xdmf", fmt::format(R"(<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="3.0">
 <Domain>
  <Grid Name="fields" GridType="Collection" CollectionType="Temporal">
{}  </Grid>
 </Domain>
</Xdmf>
)",
                                                 indexEntries_));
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

void writeInterfaces(const Path& folder, const Problem& problem) {
  constexpr int linesAcross = 900;
  if (problem.scene.regions() == 1) return;
  const Box& domain = problem.domain.box;
  const double spacing =
      std::max({problem.domain.length(0), problem.domain.length(1), problem.domain.length(2)}) / linesAcross;
  std::string text = "plane,x,y,z\n";
  for (int plane = problem.dim() == 2 ? 2 : 0; plane < 3; ++plane) {
    Box slice = domain;
    slice.min[plane] = slice.max[plane] = (domain.min[plane] + domain.max[plane]) / 2;
    for (const int axis : {(plane + 1) % 3, (plane + 2) % 3}) {
      forEachLine(slice, problem.dim(), axis, spacing, [&](const Line& line) {
        for (const Crossing& crossing : problem.scene.trace(line).crossings) {
          text += fmt::format("{},{:.7g}\n", plane, fmt::join(line.at(crossing.at), ","));
        }
      });
    }
  }
  makeFolder(folder / "view");
  writeFile(folder / "view" / "interfaces.csv", text);
}

}  // namespace cfmax
