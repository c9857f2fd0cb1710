#include "material/conservative/averages.hpp"

#include "correction/jump_patches.hpp"
#include "grid/aligned_face.hpp"
#include "grid/pieces.hpp"
#include "grid/surface_kernels.hpp"
#include "material/conservative/voxels.hpp"

namespace cfmax {
namespace {

/// The scene is measured in bricks of this many cells along each axis, so that memory goes with the surfaces.
constexpr int brickSize = 16;
/// A node looks at surfaces up to this many cells away, with Gaussian weights of this width.
constexpr double sampledReach = 2.9137;
constexpr double normalWidth = 0.8;
constexpr int brickMargin = 4;
/// Corners overshoot more than faces. No average falls below this part of the least that it averages, and
/// ⟨1/ε⟩ not below the second where the normals have the third as their spread.
constexpr double leastAverage = 0.4;
constexpr double leastAtEdges = 0.7;
constexpr double edgeSpread = 0.1;
/// The part of the room below the ceiling that the overshoot may take.
constexpr double overshootShare = 0.98;
/// In voxels: a medium with a smaller moment lies evenly about a node.
constexpr double leastMoment = 1e-7;

class Averager {
 public:
  Averager(const ConservativeSetting& setting, Averages& result)
      : problem_(setting.problem),
        grid_(setting.grid()),
        regions_(setting.regions),
        plan_(setting.plan),
        mostProduct_(std::pow(fastestSpeed(problem_) / setting.stepFraction, 2)),
        varies_{plan_.averages(Electric), plan_.averages(Magnetic)},
        result_(result) {}

  /// `cells` lie in one brick.
  void addBrick(const std::vector<Index3>& cells) {
    IndexBox box = IndexBox::only(cells[0]);
    for (const Index3& cell : cells) {
      for (int a = 0; a < 3; ++a) {
        box.begin[a] = std::min(box.begin[a], cell[a]);
        box.end[a] = std::max(box.end[a], cell[a] + 1);
      }
    }
    box = box.grown(brickMargin - 1, grid_.dim());
    for (int a = 0; a < grid_.dim(); ++a) ++box.end[a];
    const Voxels voxels(problem_, grid_, plan_, box, cache_);
    for (const Component c : grid_.components()) {
      for (const Index3& cell : cells) {
        if (varies_[fieldOf(c)] && grid_.nodes(c).contains(cell)) add(voxels, {c, cell});
      }
    }
  }

 private:
  /// What a node sees of the surfaces.
  struct View {
    double distance = infinity;
    Matrix3 projector{};
    bool hasConductor = false;
    /// Of those that meet at the surfaces.
    std::vector<int> regions;
    /// Where lines through the node's cell cross a face squarely, and their axes.
    std::vector<std::pair<const SurfaceSample*, int>> faces;
  };

  [[nodiscard]] const Medium& mediumOf(int region) const { return problem_.regions[region].medium; }

  [[nodiscard]] View viewFrom(const Voxels& voxels, const Node& node) const {
    const Field field = fieldOf(node.component);
    const Vec3 place = grid_.inCells(grid_.offsetOf(node));
    IndexBox cells;
    for (int a = 0; a < grid_.dim(); ++a) {
      cells.begin[a] = floorToInt(place[a] - sampledReach);
      cells.end[a] = floorToInt(place[a] + sampledReach) + 1;
    }
    const double rim = std::exp(-sampledReach * sampledReach / (normalWidth * normalWidth));
    View view;
    double total = 0;
    SurfaceId last{-1, -1};
    bool counts = false;
    forEach(cells.lineStarts(0), [&](const Index3& first) {
      for (const SurfaceSample& sample : voxels.samplesIn(first, cells.end[0])) {
        const double square = dot(sample.place - place, sample.place - place);
        if (square >= sampledReach * sampledReach) continue;
        if (sample.surface != last) {
          last = sample.surface;
          counts = plan_.changesAcross(last, field);
          for (const int region : {last.inner, last.outer}) {
            view.hasConductor = view.hasConductor || mediumOf(region).conductor;
            if (std::ranges::find(view.regions, region) == view.regions.end()) view.regions.push_back(region);
          }
        }
        if (!counts) continue;
        view.distance = std::min(view.distance, square);
        for (int a = 0; a < grid_.dim(); ++a) {
          if (std::abs(sample.normal[a]) > alignedCosine &&
              square - std::pow(sample.place[a] - place[a], 2) < 0.6)
            view.faces.emplace_back(&sample, a);
        }
        const double weight =
            (sample.weight + 1e-9) * (std::exp(-square / (normalWidth * normalWidth)) - rim);
        for (int a = 0; a < 3; ++a)
          view.projector[a] = view.projector[a] + weight * sample.normal[a] * sample.normal;
        total += weight;
      }
    });
    view.distance = std::sqrt(view.distance);
    for (Vec3& row : view.projector) row = total > 0 ? (1 / total) * row : row;
    return view;
  }

  /// The weight of each of the view's regions, for the flux density and for the field. What lies beyond any
  /// other surface counts as the node's own region, `own` among them.
  [[nodiscard]] std::vector<std::array<double, 2>> weighRegions(const Voxels& voxels, const Node& node,
                                                                const View& view, int own, double sharpness,
                                                                bool byCell) const {
    constexpr int width = 4 * kernelReach;
    // By kind of weight, axis and voxel: the value at its centre and the slope across it.
    std::array<std::array<std::array<double, width>, 3>, 2> values{};
    auto slopes = values;
    IndexBox window;
    const Index3 middle = Pieces::latticePoint(grid_, node);
    for (int kind = 0; kind < 2; ++kind) {
      values[kind][2][0] = 1;
      for (int a = 0; a < grid_.dim(); ++a) {
        window.begin[a] = middle[a] - width / 2;
        window.end[a] = middle[a] + width / 2;
        const auto kernel =
            byCell || (a == directionOf(node.component)) == (kind == 0) ? boxKernel : hatKernel;
        for (int v = 0; v < width; ++v) {
          const double s = (v + 0.5) / 2 - kernelReach;
          values[kind][a][v] = kernel(s, sharpness) / 2;
          slopes[kind][a][v] = kernel(s + 0.125, sharpness) - kernel(s - 0.125, sharpness);
        }
      }
    }
    std::vector<std::array<double, 2>> weights(view.regions.size());
    const auto addPart = [&](const Voxels::Part& part, const Index3& v) {
      const auto found = std::ranges::find(view.regions, part.region);
      if (part.region == view.regions[own] || found == view.regions.end()) return;
      for (int kind = 0; kind < 2; ++kind) {
        double weight = part.volume;
        for (int a = 0; a < 3; ++a)
          weight *= values[kind][a][v[a]] + slopes[kind][a][v[a]] * part.centroid[a];
        weights[found - view.regions.begin()][kind] += weight;
        weights[own][kind] -= weight;
      }
    };
    weights[own] = {1, 1};
    forEach(window.lineStarts(0), [&](const Index3& first) {
      const int* codes = voxels.codesFrom(first);
      for (Index3 v{0, first[1] - window.begin[1], first[2] - window.begin[2]}; v[0] < width; ++v[0]) {
        if (codes[v[0]] == view.regions[own]) continue;
        if (codes[v[0]] >= 0) {
          addPart({codes[v[0]], 1, {}}, v);
          continue;
        }
        for (const Voxels::Part& part : voxels.partsOf(codes[v[0]])) addPart(part, v);
      }
    });
    return weights;
  }

  /// From the centroid of a medium in the node's own cell, which a nearby corner does not disturb.
  [[nodiscard]] double acrossCell(const Voxels& voxels, const NodeAverage& average,
                                  const Medium& medium) const {
    const Index3 middle = Pieces::latticePoint(grid_, average.node);
    IndexBox cell;
    for (int a = 0; a < grid_.dim(); ++a)
      std::tie(cell.begin[a], cell.end[a]) = std::pair(middle[a] - 1, middle[a] + 1);
    Vec3 moment;
    forEach(cell, [&](const Index3& v) {
      const int code = *voxels.codesFrom(v);
      for (const Voxels::Part& part :
           code >= 0 ? std::vector<Voxels::Part>{{code, 1, {}}} : voxels.partsOf(code)) {
        for (int a = 0; a < grid_.dim() && mediumOf(part.region) == medium; ++a)
          moment[a] += part.volume * (v[a] - middle[a] + 0.5 + part.centroid[a]);
      }
    });
    const int axis = directionOf(average.node.component);
    return norm(moment) > leastMoment ? moment[axis] * moment[axis] / dot(moment, moment)
                                      : average.projector[axis];
  }

  /// Regions with one medium count as the first of them, or as the node's own.
  void addFillings(const Voxels& voxels, const View& view, int own, NodeAverage& average) const {
    std::vector<std::array<double, 2>> weights;
    for (std::size_t k = 0; k < view.regions.size(); ++k) {
      const Medium& medium = mediumOf(view.regions[k]);
      if (!medium.isDispersive()) continue;
      if (weights.empty()) weights = weighRegions(voxels, average.node, view, own, 0, true);
      auto known = std::ranges::find_if(
          average.polarised, [&](const auto& filling) { return mediumOf(filling.region) == medium; });
      if (known == average.polarised.end()) {
        known = average.polarised.insert(
            known, {medium == mediumOf(average.region) ? average.region : view.regions[k], 0,
                    acrossCell(voxels, average, medium)});
      }
      known->part += weights[k][0];
    }
  }

  void correctAtAlignedFaces(const View& view, double sharpness, NodeAverage& average) {
    const Node& node = average.node;
    for (const auto& [sample, axis] : view.faces) {
      const Vec3 apart = grid_.inCells(grid_.offsetOf(node)) - sample->place;
      // The trapezoidal rule over the node's cell.
      double share = 1;
      for (int a = 0; a < grid_.dim(); ++a) share *= a == axis ? 1 : std::abs(apart[a]) < 0.25 ? 0.5 : 0.25;
      const AlignedFaces::Face face{mediumOf(sample->surface.inner).inertia(fieldOf(node.component)),
                                    mediumOf(sample->surface.outer).inertia(fieldOf(node.component)),
                                    sharpness};
      const double outside = std::copysign(1., sample->normal[axis]) * apart[axis];
      if (face.below == face.above) continue;
      if (axis == directionOf(node.component)) {
        average.meanInverse += share * faces_.ofMeanInverse(outside, face);
      } else {
        average.mean += share * faces_.ofMean(outside, face);
      }
    }
  }

  /// A node in a wall is its own image, and X is symmetric only if that holds exactly.
  void mirrorInWalls(NodeAverage& average) const {
    const auto& [c, index] = average.node;
    for (int wall = 0; wall < grid_.dim(); ++wall) {
      if (!grid_.hasWalls(wall) || Grid::isStaggered(c, wall) || index[wall] % grid_.cells()[wall] != 0)
        continue;
      for (int a = 0; a < grid_.dim(); ++a) {
        if ((a == wall) != (directionOf(c) == wall)) average.projector[a] = 0;
      }
    }
  }

  void add(const Voxels& voxels, const Node& node) {
    const Field field = fieldOf(node.component);
    const View view = viewFrom(voxels, node);
    if (view.distance > averagedReach) return;
    if (view.hasConductor) {
      result_.besideConductors.push_back(node);
      return;
    }
    const int region = regions_.at(node);
    const int own = static_cast<int>(std::ranges::find(view.regions, region) - view.regions.begin());
    if (own == sizeOf(view.regions)) return;

    std::array least{infinity, infinity};
    double most = 0;
    bool isLossy = false;
    bool hasPoles = false;
    for (const int r : view.regions) {
      for (const Field f : bothFields) least[f] = std::min(least[f], mediumOf(r).inertia(f));
      most = std::max(most, mediumOf(r).inertia(field));
      isLossy = isLossy || mediumOf(r).decayRate(field) != 0;
      hasPoles = hasPoles || (field == Electric && hasStrongPoles(problem_, mediumOf(r)));
    }
    // ω² is at most the product of the two matrices and the bare curl's. If both vary, they share the room.
    const double room =
        std::pow(mostProduct_ * least[Electric] * least[Magnetic], varies_[dual(field)] ? 0.5 : 1);
    // Poles are passive only with positive weights, and where they are strong ε must have theirs.
    const double sharpness =
        hasPoles ? 0 : sharpnessFor(most / least[field], std::min(0.5, overshootShare * (1 - 1 / room)));
    NodeAverage average{node,
                        region,
                        view.distance,
                        0,
                        0,
                        0,
                        0,
                        view.projector[directionOf(node.component)],
                        room / least[field]};
    auto weights = weighRegions(voxels, node, view, own, sharpness, hasPoles);
    for (std::size_t k = 0; k < weights.size(); ++k) {
      average.mean += weights[k][0] * mediumOf(view.regions[k]).inertia(field);
      average.meanInverse += weights[k][1] / mediumOf(view.regions[k]).inertia(field);
    }
    if (!hasPoles) correctAtAlignedFaces(view, sharpness, average);
    mirrorInWalls(average);
    if (field == Electric) addFillings(voxels, view, own, average);
    // 1 − tr N² is 0 on a flat face, and ½ between two that meet squarely.
    double spread = 1;
    for (const Vec3& row : view.projector) spread -= dot(row, row);
    const double floor = std::lerp(leastAverage, leastAtEdges, std::clamp(spread / edgeSpread, 0., 1.));
    average.mean = std::max(average.mean, leastAverage * least[field]);
    average.meanInverse = std::max(average.meanInverse, floor / most);
    // Loss must nowhere be negative, so it takes the positive weights.
    if (isLossy) weights = weighRegions(voxels, node, view, own, 0, hasPoles);
    for (std::size_t k = 0; k < weights.size() && isLossy; ++k) {
      const Medium& medium = mediumOf(view.regions[k]);
      average.tangentialLoss += std::max(0., weights[k][0]) * medium.sigma;
      average.normalLoss +=
          std::max(0., weights[k][1]) * medium.sigma / std::pow(medium.epsilon * average.meanInverse, 2);
    }
    result_.nodes[field].push_back(average);
  }

  const Problem& problem_;
  const Grid& grid_;
  const RegionMap& regions_;
  const MaterialPlan& plan_;
  /// Of the gains of E and H, for a stable step.
  double mostProduct_;
  std::array<bool, 2> varies_;
  Averages& result_;
  Voxels::Cache cache_;
  AlignedFaces faces_;
};

}  // namespace

Averages averageMedia(const ConservativeSetting& setting) {
  const MaterialPlan& plan = setting.plan;
  std::map<Index3, std::vector<Index3>> bricks;
  const auto isAveraged = [&](const SurfaceId& surface) {
    return plan.isConservative(surface) &&
           (plan.changesAcross(surface, Electric) || plan.changesAcross(surface, Magnetic));
  };
  for (const Index3& cell :
       setting.survey.cellsNear(setting.grid(), isAveraged, brickMargin, setting.subdomain.nodes())) {
    bricks[{cell[0] / brickSize, cell[1] / brickSize, cell[2] / brickSize}].push_back(cell);
  }
  Averages result;
  Averager averager(setting, result);
  for (const auto& [brick, cells] : bricks) averager.addBrick(cells);
  return result;
}

}  // namespace cfmax
