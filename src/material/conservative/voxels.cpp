#include "material/conservative/voxels.hpp"

#include <numeric>

#include "grid/pieces.hpp"

namespace cfmax {
namespace {

/// Normals within a voxel whose cosine is lower belong to different faces.
constexpr double smoothCosine = 0.9137;

}  // namespace

Voxels::Voxels(const Problem& problem, const Grid& grid, const MaterialPlan& plan, const IndexBox& cells,
               Cache& cache)
    : problem_(problem), grid_(grid), plan_(plan), cells_(cells) {
  for (int a = 0; a < grid.dim(); ++a) {
    box_.begin[a] = 2 * cells.begin[a];
    box_.end[a] = 2 * cells.end[a];
  }
  codes_.resize(box_.count());
  IndexBox corners = box_;
  for (int a = 0; a < grid.dim(); ++a) ++corners.end[a];
  std::unordered_map<Node, Sighting> sightings;
  for (int axis = 0; axis < grid.dim(); ++axis)
    forEach(corners.lineStarts(axis), [&](const Index3& first) { traceLine(axis, first, sightings); });
  for (const auto& [voxel, sighting] : sightings) {
    const auto [entry, isNew] = cache.try_emplace(voxel);
    if (isNew) entry->second = measure(voxel.index, sighting);
    codes_[box_.offsetOf(voxel.index)] = -1 - sizeOf(cut_);
    cut_.push_back(&entry->second);
  }
  sortSamples();
}

int Voxels::numberOfCell(const Index3& cell) const {
  return cell[0] - cells_.begin[0] +
         cells_.extent(0) * (cell[1] - cells_.begin[1] + cells_.extent(1) * (cell[2] - cells_.begin[2]));
}

Vec3 Voxels::cornerOf(const Index3& voxel) const {
  Vec3 corner;
  for (int a = 0; a < grid_.dim(); ++a)
    corner[a] = grid_.domain().box.min[a] + voxel[a] * grid_.spacing(a) / 2;
  return corner;
}

void Voxels::traceLine(int axis, const Index3& first, std::unordered_map<Node, Sighting>& sightings) {
  const Vec3 start = cornerOf(first);
  const double end = cornerOf(shifted(first, axis, box_.extent(axis)))[axis];
  const Trace trace = traceWithImages(grid_, problem_.scene, {axis, start, start[axis], end});
  int done = 0;
  const auto fill = [&](int upTo, int region) {
    if (axis != 0 || !box_.contains(first)) return;
    std::fill_n(&codes_[box_.offsetOf(first)] + done, std::max(0, upTo - done), region);
    done = std::max(done, upTo);
  };
  for (const Crossing& crossing : trace.crossings) {
    const int along = std::clamp(floorToInt(2 * (crossing.at - start[axis]) / grid_.spacing(axis)), 0,
                                 box_.extent(axis) - 1);
    fill(along, crossing.before);
    const SurfaceId surface = SurfaceId::between(crossing);
    const Vec3& normal = crossing.surface.normal;
    if (plan_.isConservative(surface)) {
      Vec3 place = start;
      place[axis] = crossing.at;
      samples_.push_back({grid_.inCells(place - grid_.domain().box.min), normal,
                          std::abs(normal[axis]) / grid_.spacing(axis), surface});
    }
    IndexBox beside = IndexBox::only(shifted(first, axis, along));
    for (int a = 0; a < grid_.dim(); ++a) beside.begin[a] -= a == axis ? 0 : 1;
    forEach(beside.clippedTo(box_), [&](const Index3& voxel) {
      Sighting& seen = sightings.try_emplace({CellCorner, voxel}, Sighting{surface, normal}).first->second;
      seen.isBent =
          seen.isBent || seen.surface != surface || std::abs(dot(seen.normal, normal)) < smoothCosine;
      for (int a = 0; a < grid_.dim(); ++a) seen.steepness[a] += std::abs(normal[a]);
    });
  }
  fill(box_.extent(axis), trace.regionAt(infinity));
}

// By lines along the axis nearest to the normal. On a smooth surface in 3-D four of them do, since what one
// voxel gains the next in line loses.
std::vector<Voxels::Part> Voxels::measure(const Index3& voxel, const Sighting& sighting) const {
  int axis = 0;
  for (int a = 1; a < grid_.dim(); ++a)
    axis = sighting.steepness[a] > 1.00137 * sighting.steepness[axis] ? a : axis;
  const Vec3 size = 0.5 * Vec3{grid_.spacing(0), grid_.spacing(1), grid_.dim() == 3 ? grid_.spacing(2) : 0};
  const Box cube{cornerOf(voxel), cornerOf(voxel) + size};
  const Vec3 centre = 0.5 * (cube.min + cube.max);
  std::vector<SurfacePoint> feet;
  if (sighting.isBent || grid_.dim() == 2) {
    const auto breaks = [&](Line line) {
      std::vector<double> found;
      for (const double face : {cube.min[axis], cube.max[axis]}) {
        line.through[axis] = face;
        traceWithImages(grid_, problem_.scene, line).addBreaks(found);
      }
      return found;
    };
    Box face = cube;
    face.max[axis] = face.min[axis];
    feet = faceQuadrature(face, axis, 1, {grid_.domain(), grid_.largestSpacing(), breaks});
  } else {
    for (int corner = 0; corner < 4; ++corner) {
      Vec3 foot = centre;
      for (const int k : {1, 2})
        foot[(axis + k) % 3] += ((corner & k) != 0 ? 0.5 : -0.5) / std::numbers::sqrt3 * size[(axis + k) % 3];
      feet.push_back({foot, {}, {}, 1});
    }
  }
  std::vector<Part> parts;
  double total = 0;
  for (const SurfacePoint& foot : feet) {
    const Line line{axis, foot.position, cube.min[axis], cube.max[axis]};
    traceWithImages(grid_, problem_.scene, line)
        .forEachSegment(line, [&](double from, double to, int region) {
          auto part = std::ranges::find(parts, region, &Part::region);
          if (part == parts.end()) part = parts.insert(part, {region, 0, {}});
          const double volume = foot.weight * (to - from);
          part->volume += volume;
          part->centroid = part->centroid + 2 * volume * grid_.inCells(line.at((from + to) / 2) - centre);
          total += volume;
        });
  }
  std::erase_if(parts, [](const Part& part) { return part.volume <= 0; });
  for (Part& part : parts) part = {part.region, part.volume / total, (1 / part.volume) * part.centroid};
  return parts;
}

void Voxels::sortSamples() {
  const auto cellOf = [&](const SurfaceSample& sample) {
    Index3 cell{};
    for (int a = 0; a < grid_.dim(); ++a)
      cell[a] = std::clamp(floorToInt(sample.place[a]), cells_.begin[a], cells_.end[a] - 1);
    return numberOfCell(cell);
  };
  sampleStarts_.resize(cells_.count() + 1);
  for (const SurfaceSample& sample : samples_) ++sampleStarts_[cellOf(sample) + 1];
  std::partial_sum(sampleStarts_.begin(), sampleStarts_.end(), sampleStarts_.begin());
  std::vector<int> next = sampleStarts_;
  std::vector<SurfaceSample> sorted(samples_.size());
  for (const SurfaceSample& sample : samples_) sorted[next[cellOf(sample)]++] = sample;
  samples_ = std::move(sorted);
}

std::span<const SurfaceSample> Voxels::samplesIn(const Index3& first, int end) const {
  const int number = numberOfCell(first);
  return {samples_.data() + sampleStarts_[number], samples_.data() + sampleStarts_[number + end - first[0]]};
}

}  // namespace cfmax
