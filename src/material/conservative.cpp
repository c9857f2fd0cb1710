#include "material/conservative.hpp"

#include <numbers>
#include <set>
#include <unordered_set>
#include <utility>

#include "correction/jump_patches.hpp"
#include "grid/pieces.hpp"
#include "material/cut_faces.hpp"

namespace cfmax {
namespace {

/// Nodes this many cells from a crossing may change.
constexpr int changedReach = 3;
/// Farther from every crossing, a node's cell and the faces round it lie in one medium.
constexpr int touchedReach = 2;

/// Each node a obeys  inertia·area·∂u/∂t = Σ w_ab·length_b·u_b  with w skew,
/// so that Σ inertia·area·length·u² is conserved.
struct Share {
  double inertia = 0;
  double loss = 0;
  double length = 1;
  double area = 1;
  int region = 0;

  [[nodiscard]] bool isWhole() const { return length == 1 && area == 1; }
  [[nodiscard]] bool isLive() const { return length > 0 && area > 0 && inertia > 0; }
};

class ConservativeScheme {
 public:
  ConservativeScheme(const CorrectionContext& context, const Survey& survey)
      : problem_(context.problem), grid_(context.grid()) {
    markTouchedCells(survey);
    const double speed = fastestSpeed(problem_);
    // From the Courant number, not the step, so that the scheme does not depend on time.end.
    const double fraction = problem_.courant / grid_.courantLimit(context.clock.isLeapfrog);
    std::set<Field> kinds;
    for (const Region& region : problem_.regions) {
      if (region.medium.conductor) kinds.insert(*region.medium.conductor);
    }
    const double leastArea = kinds.size() == 2 ? fraction : fraction * fraction;
    slowness_ = leastArea / (speed * speed);
    for (const Field kind : kinds) cuts_.emplace(kind, CutFaces(problem_, grid_, kind, leastArea));
  }

  void edit(const Node& node, int region, Edits& edits) {
    const Share share = shareOf(node);
    const Medium& medium = problem_.regions[region].medium;
    const Field field = fieldOf(node.component);
    if (!share.isLive()) {
      if (!medium.conductor) edits.media.push_back({node, 0, 0, 0, region});
      return;
    }
    const double inertia = std::max(share.inertia * share.area, leastInertia(node, share));
    if (medium.conductor || inertia != medium.inertia(field) || share.length != 1 ||
        share.loss != medium.decayRate(field)) {
      edits.media.push_back(
          {node, 1 / inertia, share.loss, inertia * share.length, medium.conductor ? share.region : region});
    }
    for (const Partial& partial : grid_.partials(node.component)) editStencil(node, partial, edits);
  }

 private:
  void markTouchedCells(const Survey& survey) {
    std::set<Index3> crossed;
    for (const auto& [surface, places] : survey.crossings) {
      for (const Vec3& place : places) crossed.insert(blockOf(grid_, place, 1));
    }
    for (const Index3& cell : crossed)
      forEach(IndexBox::only(cell).grown(touchedReach, grid_.dim()), [&](const Index3& i) {
        touched_.insert({DivH, i});
      });
  }

  [[nodiscard]] Share plainShare(const Node& node) const {
    const int region = problem_.scene.regionAt(grid_.position(node));
    const Medium& medium = problem_.regions[region].medium;
    if (medium.conductor) return {0, 0, 0, 0, region};
    return {medium.inertia(fieldOf(node.component)), medium.decayRate(fieldOf(node.component)), 1, 1, region};
  }

  /// The step stays stable if no node is softer, beside its neighbours, than the fastest medium allows.
  double leastInertia(const Node& node, const Share& share) {
    if (fieldOf(node.component) == Electric && share.area == 1) return 0;
    double softness = 0;
    double weights = 0;
    for (const Partial& partial : grid_.partials(node.component)) {
      for (const int side : {-1, 1}) {
        const Share other = shareOf(along(node, partial, side));
        const double weight = std::pow(grid_.spacing(partial.axis), -2);
        softness += other.isLive() ? weight * other.length / other.inertia : 0;
        weights += weight;
      }
    }
    return (1 - 1e-12) * slowness_ * share.length * softness / weights;
  }

  /// The node `halves` half cells along a derivative's axis.
  static Node along(const Node& node, const Partial& partial, int halves) {
    if (halves % 2 == 0) return {node.component, shifted(node.index, partial.axis, halves / 2)};
    return {partial.of,
            shifted(node.index, partial.axis,
                    floorDivide(halves + (Grid::isStaggered(node.component, partial.axis) ? 1 : 0), 2))};
  }

  // The fourth-order stencil is the second-order one plus a term for each chain of four nodes in a line: 1/24
  // on its three links, and −1/24 between its ends. Chains with a cut node are left out, which keeps w skew.
  void editStencil(const Node& node, const Partial& partial, Edits& edits) {
    const auto chainFrom = [&](int first) {
      for (int k = first; k < first + 4; ++k) {
        if (grid_.order() == 2 || !shareOf(along(node, partial, k)).isWhole()) return 0.;
      }
      return 1. / 24;
    };
    int halves = 1 - grid_.order();
    for (const Tap& tap : grid_.taps(node.component, partial.axis)) {
      const int low = std::min(halves, 0);
      const double size = std::abs(halves) == 3
                              ? -chainFrom(low)
                              : 1 + chainFrom(low - 2) + chainFrom(low - 1) + chainFrom(low);
      const Share other = shareOf(along(node, partial, halves));
      const double change =
          (halves > 0 ? size : -size) * other.length / grid_.spacing(partial.axis) - tap.weight;
      if (other.isLive() && std::abs(change) > 1e-12 * std::abs(tap.weight))
        edits.stencil.push_back({node, partial.axis, tap.offset, partial.sign * change});
      halves += 2;
    }
  }

  Share shareOf(const Node& image) {
    const Node node = grid_.fold(image).node;
    if (const auto known = shares_.find(node); known != shares_.end()) return known->second;
    if (!touched_.contains({DivH, image.index}) && !touched_.contains({DivH, node.index}))
      return shares_[node] = plainShare(node);
    Share share = averageMedia(node);
    for (auto& [kind, faces] : cuts_)
      (kind == fieldOf(node.component) ? share.length : share.area) = faces.fraction(node);
    if (share.inertia == 0) share.length = 0;
    return shares_[node] = share;
  }

  /// Harmonic along the component and arithmetic across it, over the part of the cell outside conductors.
  [[nodiscard]] Share averageMedia(const Node& node) const {
    const Field field = fieldOf(node.component);
    const bool inPlane = directionOf(node.component) < grid_.dim();
    const int axis = inPlane ? directionOf(node.component) : 0;
    const Vec3 centre = grid_.position(node);
    const Vec3 half = 0.5 * Vec3{grid_.spacing(0), grid_.spacing(1), grid_.spacing(2)};
    Share share;
    std::set<int> seen;
    double open = 0;
    double plainSum = 0;
    for (const SurfacePoint& foot : linesThrough({centre - half, centre + half}, axis)) {
      const Line line{axis, foot.position, centre[axis] - half[axis], centre[axis] + half[axis]};
      std::array<double, 3> sums{};
      traceWithImages(grid_, problem_.scene, line)
          .forEachSegment(line, [&](double from, double to, int region) {
            const Medium& medium = problem_.regions[region].medium;
            const double length = foot.weight * (to - from);
            if (medium.conductor || length <= 1e-7 * foot.weight * half[axis]) return;
            seen.insert(share.region = region);
            sums = {sums[0] + length, sums[1] + length * medium.inertia(field),
                    sums[2] + length / medium.inertia(field)};
            share.loss += length * medium.inertia(field) * medium.decayRate(field);
          });
      if (sums[0] == 0) continue;
      open += sums[0];
      plainSum += sums[1];
      share.inertia += inPlane ? sums[0] * sums[0] / sums[2] : sums[1];
    }
    if (seen.empty()) return share;
    share.inertia /= open;
    share.loss /= plainSum;
    const Medium& only = problem_.regions[share.region].medium;
    const bool uniform =
        std::all_of(seen.begin(), seen.end(), [&](int r) { return problem_.regions[r].medium == only; });
    // A plate may part two regions within one cell; a node in the plate then starts from zero.
    if (seen.size() > 1) share.region = problem_.scene.regionAt(centre);
    if (uniform) std::tie(share.inertia, share.loss) = std::pair(only.inertia(field), only.decayRate(field));
    return share;
  }

  /// Lines along an axis through a cell, with weights. They break where surfaces cross the cell's middle.
  [[nodiscard]] std::vector<SurfacePoint> linesThrough(Box cell, int axis) const {
    cell.min[axis] = cell.max[axis] = (cell.min[axis] + cell.max[axis]) / 2;
    if (grid_.dim() == 2) cell.min[2] = cell.max[2] = 0;
    const auto breaks = [&](const Line& line) {
      std::vector<double> found;
      traceWithImages(grid_, problem_.scene, line).addBreaks(found);
      return found;
    };
    return faceQuadrature(cell, axis, 1, {grid_.domain(), grid_.largestSpacing(), breaks});
  }

  const Problem& problem_;
  const Grid& grid_;
  double slowness_;
  std::map<Field, CutFaces> cuts_;
  std::unordered_set<Node> touched_;
  std::unordered_map<Node, Share> shares_;
};

}  // namespace

void addConservativeEdits(const CorrectionContext& context, const RegionMap& regions, const Survey& survey,
                          const MaterialPlan& plan, Edits& edits) {
  const Grid& grid = context.grid();
  std::set<Index3> cells;
  for (const auto& [surface, places] : survey.crossings) {
    if (!plan.isConservative(surface)) continue;
    for (const Vec3& place : places) cells.insert(blockOf(grid, place, 1));
  }
  std::set<Index3> near;
  for (const Index3& cell : cells) {
    forEach(IndexBox::only(cell).grown(changedReach, grid.dim()).clippedTo(context.subdomain.nodes()),
            [&](const Index3& i) { near.insert(i); });
  }
  ConservativeScheme scheme(context, survey);
  for (const Component c : grid.components()) {
    for (const Index3& i : near) {
      if (grid.nodes(c).contains(i)) scheme.edit({c, i}, regions.at({c, i}), edits);
    }
  }
}

}  // namespace cfmax
