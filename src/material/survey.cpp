#include "material/survey.hpp"
#include "grid/aligned_face.hpp"

#include "correction/jump_patches.hpp"
#include "grid/pieces.hpp"

namespace cfmax {
namespace {

/// A block with less than this part of a flat face through it is only clipped by the surface.
constexpr double clippedFraction = 0.3;
/// A patch serves such a block within this part of the spacing, plus these cells.
constexpr double servedFraction = 0.8;
constexpr double servedMargin = 0.1 + tieBreak;

/// Two crossings of a line bound a layer if the line is this steep to them, and they are this nearly
/// parallel.
constexpr double leastSteepness = 0.55;
constexpr double parallelCosine = 0.995;

/// A surface runs straight along an axis that has less than this of its normal and its curvature.
constexpr double straightShare = 1e-3;

struct Block {
  double area = 0;
  Vec3 moment;
};

/// The point of a surface nearest to a node that is read across it,
/// in cells, and the normal towards the reader.
struct Foot {
  Vec3 place;
  Vec3 normal;
};

class Surveyor {
 public:
  Surveyor(const Problem& problem, const Subdomain& subdomain, const MaterialPlan& plan, Survey& survey)
      : problem_(problem),
        subdomain_(subdomain),
        grid_(subdomain.grid()),
        plan_(plan),
        survey_(survey),
        rules_(FitRules::of(grid_.dim(), Wide)) {}

  void run() {
    // A link looks this far for its patch, and a patch's block lies this far from it.
    const IndexBox box = subdomain_.nodes().grown(2 * searchReach + rules_.spacing + 4, grid_.dim());
    for (const Component c : grid_.components()) {
      const IndexBox targets = grid_.insideWalls(c, box);
      for (const Partial& partial : grid_.partials(c)) {
        forEach(targets.lineStarts(partial.axis), [&](const Index3& first) {
          follow({c, first}, targets.end[partial.axis], partial);
        });
      }
    }
    placeSites();
    for (std::size_t k = 0; k < links_.size(); ++k) assign(links_[k], feet_[k]);
    for (auto& [centre, site] : sites_) {
      if (subdomain_.nodes().contains(centre)) survey_.sites.push_back(std::move(site));
    }
  }

 private:
  static constexpr int searchReach = 4;

  void follow(const Node& first, int end, const Partial& partial) {
    const int axis = partial.axis;
    const Trace trace = traceWithImages(grid_, problem_.scene,
                                        grid_.lineThrough(first, axis, first.index[axis] - 2, end + 1));
    int done = first.index[axis];
    for (const Crossing& crossing : trace.crossings) {
      if (!plan_.isMaterial(SurfaceId::between(crossing))) continue;
      survey_.crossings[SurfaceId::between(crossing)].push_back(
          {crossing.surface.position, crossing.surface.normal, curvatureOf(crossing.surface)});
      survey_.drawn.insert({crossing.drawn[0], crossing.drawn[1]});
      noteExtremes(crossing, &crossing == &trace.crossings.back() ? nullptr : &crossing + 1, axis);
      if (problem_.scheme.surfaces == Surfaces::Conservative) continue;
      if (fieldOf(first.component) == Electric) record(crossing, first, axis);
      const int below = floorToInt(grid_.fractionalIndex(first.component, axis, crossing.at));
      for (done = std::max(done, below - 1); done < std::min(below + 3, end); ++done) {
        addLinks({first.component, shifted(first.index, axis, done - first.index[axis])}, partial, trace);
      }
    }
  }

  void noteExtremes(const Crossing& crossing, const Crossing* next, int axis) {
    const SurfacePoint& point = crossing.surface;
    const auto note = [&](std::map<SurfaceId, Survey::Extreme>& extremes, double cells) {
      Survey::Extreme& known = extremes[SurfaceId::between(crossing)];
      if (cells < known.cells && grid_.domain().contains(point.position))
        known = {cells, point.position, {crossing.drawn[0], crossing.drawn[1]}};
    };
    if (const double curvature = curvatureOf(point); curvature > 0) {
      // The cells' length along a cylinder's axis does not count.
      double spacing = 0;
      for (int a = 0; a < grid_.dim(); ++a) {
        const bool isStraight =
            norm(point.curvature[a]) < straightShare * curvature && std::abs(point.normal[a]) < straightShare;
        if (!isStraight) spacing = std::max(spacing, grid_.spacing(a));
      }
      note(survey_.tightest, 1 / (curvature * spacing));
    }
    if (const double along = std::abs(point.normal[axis]); along < alignedCosine && along > leastSteepness)
      note(survey_.slanted, along);
    // What lies between a face and its image in a wall is no layer of the case.
    const Box& box = grid_.domain().box;
    if (next != nullptr && (grid_.periodic(axis) || next->at < box.max[axis]) &&
        next->at - crossing.at > grid_.slack() * grid_.spacing(axis) &&
        plan_.isMaterial(SurfaceId::between(*next)) && std::abs(point.normal[axis]) > leastSteepness &&
        std::abs(dot(point.normal, next->surface.normal)) > parallelCosine)
      note(survey_.thinnest, (next->at - crossing.at) * std::abs(point.normal[axis]) / grid_.spacing(axis));
  }

  void record(const Crossing& crossing, const Node& line, int axis) {
    const Vec3& place = crossing.surface.position;
    if (grid_.hasWalls(axis) &&
        (crossing.at < grid_.domain().box.min[axis] || crossing.at > grid_.domain().box.max[axis]))
      return;
    Block& block = blocks_[blockOf(grid_, place, rules_.spacing)];
    const double area =
        std::abs(crossing.surface.normal[axis]) / (grid_.dim() - 1) * fractionOfLine(line, axis) + 1e-9;
    block.area += area;
    block.moment = block.moment + area * grid_.inCells(place - grid_.domain().box.min);
  }

  /// A line in a wall is shared with the mirror image.
  [[nodiscard]] double fractionOfLine(const Node& line, int axis) const {
    return grid_.fractionInsideWalls({line.component, shifted(line.index, axis, 1 - line.index[axis])});
  }

  void addLinks(const Node& target, const Partial& partial, const Trace& trace) {
    const int axis = partial.axis;
    const double from = grid_.coordinate(target.component, axis, target.index[axis]);
    if (problem_.regions[trace.regionAt(from)].medium.conductor || grid_.fold(target).sign == 0) return;
    for (const Tap& tap : grid_.taps(target.component, axis)) {
      const Node source{partial.of, shifted(target.index, axis, tap.offset)};
      const double to = grid_.coordinate(source.component, axis, source.index[axis]);
      const Crossing* cut = nullptr;
      double clear = infinity;
      for (const Crossing& crossing : trace.crossings) {
        if ((crossing.at <= from) == (crossing.at <= to)) continue;
        clear = std::min(clear, std::abs(crossing.at - from));
        if (plan_.isMaterial(SurfaceId::between(crossing)) && (cut == nullptr || to < from)) cut = &crossing;
      }
      if (cut == nullptr) continue;
      const int halves = (to > from ? 1 : -1) * floorToInt(2 * clear / grid_.spacing(axis));
      links_.push_back({target, source, axis, partial.sign * tap.weight, SurfaceId::between(*cut),
                        shifted(Pieces::latticePoint(grid_, target), axis, halves)});
      const SurfacePoint& surface = cut->surface;
      const Vec3 foot = grid_.position(source) -
                        dot(grid_.position(source) - surface.position, surface.normal) * surface.normal;
      feet_.push_back({grid_.inCells(foot - grid_.domain().box.min),
                       ((from - to) * surface.normal[axis] > 0 ? 1 : -1) * surface.normal});
    }
  }

  /// One in each block that the surface passes through, at the corner nearest to the middle of that part.
  /// A block that the surface only clips gets none, if a neighbour can serve.
  void placeSites() {
    const double enough = clippedFraction * std::pow(rules_.spacing, grid_.dim() - 1);
    for (const bool large : {true, false}) {
      std::vector<std::pair<Index3, double>> found;
      for (const auto& [first, block] : blocks_) {
        if ((block.area > enough) != large) continue;
        const Vec3 middle = (1 / block.area) * block.moment;
        Index3 centre{};
        for (int a = 0; a < grid_.dim(); ++a) centre[a] = floorToInt(middle[a] + 0.5 + tieBreak);
        const Site* neighbour = large ? nullptr : nearestSite(middle);
        if (neighbour != nullptr &&
            norm(placeOf(neighbour->centre) - middle) < servedFraction * rules_.spacing + servedMargin)
          centre = neighbour->centre;
        found.emplace_back(centre, block.area);
      }
      for (const auto& [centre, area] : found)
        sites_.try_emplace(centre, Site{centre, 0, {}}).first->second.area += area;
    }
  }

  static Vec3 placeOf(const Index3& corner) { return {1. * corner[0], 1. * corner[1], 1. * corner[2]}; }

  /// The bias settles ties in the same way on every rank.
  Site* nearestSite(Vec3 place) {
    Index3 cell{};
    for (int a = 0; a < grid_.dim(); ++a) cell[a] = floorToInt(place[a] += 1.1e-3 * (1 + a * a * 0.37));
    Site* nearest = nullptr;
    forEach(IndexBox::only(cell).grown(searchReach - 1, grid_.dim()).lineStarts(grid_.dim() - 1),
            [&](const Index3& first) {
              const Index3 last = shifted(first, grid_.dim() - 1, 2 * searchReach - 1);
              for (auto entry = sites_.lower_bound(first); entry != sites_.end() && entry->first <= last;
                   ++entry) {
                if (nearest == nullptr ||
                    norm(placeOf(entry->first) - place) < norm(placeOf(nearest->centre) - place))
                  nearest = &entry->second;
              }
            });
    return nearest;
  }

  /// All reads of one node from one side go to the same patch, so that they see one value.
  void assign(const CutLink& link, const Foot& foot) {
    if (!subdomain_.nodes().grown(searchReach + 2, grid_.dim()).contains(link.source.index)) return;
    std::vector<Foot>& known = feetOfNodes_[link.source];
    known.push_back(foot);
    const Foot& first = *std::find_if(
        known.begin(), known.end(), [&](const Foot& other) { return dot(other.normal, foot.normal) > 0.5; });
    if (Site* site = nearestSite(first.place)) {
      site->links.push_back(link);
    } else {
      survey_.unserved.emplace_back(link.surface, grid_.position(link.target));
    }
  }

  const Problem& problem_;
  const Subdomain& subdomain_;
  const Grid& grid_;
  const MaterialPlan& plan_;
  Survey& survey_;
  FitRules rules_;
  std::vector<CutLink> links_;
  std::vector<Foot> feet_;
  std::unordered_map<Node, std::vector<Foot>> feetOfNodes_;
  std::map<Index3, Block> blocks_;
  std::map<Index3, Site> sites_;
};

}  // namespace

Survey::Survey(const Problem& problem, const Subdomain& subdomain, const MaterialPlan& plan) {
  Surveyor(problem, subdomain, plan, *this).run();
}

std::vector<Index3> Survey::cellsNear(const Grid& grid, const std::function<bool(const SurfaceId&)>& isChosen,
                                      int reach, const IndexBox& within) const {
  std::vector<Node> cells;
  for (const auto& [surface, points] : crossings) {
    if (!isChosen(surface)) continue;
    for (const Point& point : points) cells.push_back({CellCorner, blockOf(grid, point.place, 1)});
  }
  const auto tidy = [&] {
    std::sort(cells.begin(), cells.end());
    cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
  };
  tidy();
  for (int a = 0; a < grid.dim(); ++a) {
    for (const Node& cell : std::exchange(cells, {})) {
      const int end = std::min(cell.index[a] + reach + 1, within.end[a]);
      for (int i = std::max(cell.index[a] - reach, within.begin[a]); i < end; ++i)
        cells.push_back({CellCorner, shifted(cell.index, a, i - cell.index[a])});
    }
    tidy();
  }
  std::vector<Index3> indices(cells.size());
  std::ranges::transform(cells, indices.begin(), &Node::index);
  return indices;
}

}  // namespace cfmax
