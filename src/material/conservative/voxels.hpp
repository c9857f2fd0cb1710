#pragma once

#include <span>
#include <unordered_map>

#include "grid/grid.hpp"
#include "material/material_plan.hpp"

namespace cfmax {

/// Where a line of the half-cell lattice crosses a conservative surface.
struct SurfaceSample {
  /// In cells from the grid's lowest corner.
  Vec3 place;
  Vec3 normal;
  /// The surface that it stands for, in any one unit.
  double weight;
  SurfaceId surface;
};

/// The scene in a box of cells, mirror images included, as cubes of half a cell. Every node is a corner of
/// these.
class Voxels {
 public:
  /// What one region fills of a voxel.
  struct Part {
    int region;
    double volume;
    /// In voxels, from the voxel's centre.
    Vec3 centroid;
  };
  /// Cut voxels by their index, which neighbouring boxes share.
  using Cache = std::unordered_map<Node, std::vector<Part>>;

  Voxels(const Problem& problem, const Grid& grid, const MaterialPlan& plan, const IndexBox& cells,
         Cache& cache);

  /// For the voxels from one on along x: the region that fills each, or a negative code for `partsOf`.
  [[nodiscard]] const int* codesFrom(const Index3& voxel) const { return &codes_[box_.offsetOf(voxel)]; }
  [[nodiscard]] const std::vector<Part>& partsOf(int code) const { return *cut_[-1 - code]; }
  /// Those in the cells from `first` along x up to `end`.
  [[nodiscard]] std::span<const SurfaceSample> samplesIn(const Index3& first, int end) const;

 private:
  /// What the edges of a voxel cross.
  struct Sighting {
    SurfaceId surface;
    Vec3 normal;
    Vec3 steepness{};
    bool isBent = false;
  };

  [[nodiscard]] int numberOfCell(const Index3& cell) const;
  [[nodiscard]] Vec3 cornerOf(const Index3& voxel) const;
  void traceLine(int axis, const Index3& first, std::unordered_map<Node, Sighting>& sightings);
  [[nodiscard]] std::vector<Part> measure(const Index3& voxel, const Sighting& sighting) const;
  void sortSamples();

  const Problem& problem_;
  const Grid& grid_;
  const MaterialPlan& plan_;
  IndexBox cells_;
  IndexBox box_;
  std::vector<int> codes_;
  std::vector<const std::vector<Part>*> cut_;
  std::vector<SurfaceSample> samples_;
  std::vector<int> sampleStarts_;
};

}  // namespace cfmax
