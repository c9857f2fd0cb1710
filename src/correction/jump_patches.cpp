#include "correction/jump_patches.hpp"

#include "support/polynomial.hpp"

namespace cfmax {
namespace {

/// In cells. It is no simple fraction, so that no drawn surface lies in a block's face.
constexpr double blockShift = 0.2371;
/// Faces that meet at over 60° have their own jumps; and a product of normals that none is below.
constexpr double oneSheetCosine = 0.5;
constexpr double alwaysOneSheet = -2;

/// Gives all reads of one node the nearest of their anchors.
void shareAnchors(const Grid& grid, const std::array<PatchRules, 2>& rules, std::vector<JumpRead>& reads) {
  // The bias settles ties, which symmetric geometry is full of, in the same way on every rank.
  const auto distance = [&](const JumpRead& read) {
    const Vec3 offset = read.anchor - grid.position(read.source);
    return norm(offset) + dot(offset, {1.1e-4, 2.3e-4, 3.7e-4});
  };
  std::stable_sort(reads.begin(), reads.end(), [&](const JumpRead& a, const JumpRead& b) {
    if (a.surface != b.surface) return a.surface < b.surface;
    return a.source != b.source ? a.source < b.source : distance(a) < distance(b);
  });
  for (auto first = reads.begin(), read = first; read != reads.end(); ++read) {
    if (read->surface != first->surface || read->source != first->source) first = read;
    const auto nearest = std::find_if(first, read, [&](const JumpRead& other) {
      return dot(other.normal, read->normal) > rules[read->surface.isWall() ? 1 : 0].sameSheet;
    });
    read->anchor = nearest->anchor;
    read->normal = nearest->normal;
  }
}

std::vector<SurfacePoint> wallPoints(const Grid& grid, const JumpPatch& patch, const PatchRules& rules) {
  const int axis = patch.surface.wallAxis();
  const Box& domain = grid.domain().box;
  Box box = Box::around(patch.centre, rules.half);
  for (int a = 0; a < grid.dim(); ++a) {
    if (!grid.hasWalls(a)) continue;
    box.min[a] = std::max(box.min[a], domain.min[a]);
    box.max[a] = std::min(box.max[a], domain.max[a]);
  }
  const int count = rules.degree + 2;
  const std::vector<QuadraturePoint> rule = gaussRule(count, 0, 1);
  std::vector<SurfacePoint> points;
  forEach(IndexBox{{0, 0, 0}, {count, count, grid.dim() == 3 ? count : 1}}.lineStarts(axis),
          [&](const Index3& i) {
            SurfacePoint point{patch.centre, patch.reads[0].normal, {}, 1};
            for (int a = 0; a < grid.dim(); ++a) {
              if (a == axis) continue;
              point.position[a] = box.min[a] + rule[i[a]].at * (box.max[a] - box.min[a]);
              point.weight *= rule[i[a]].weight * (box.max[a] - box.min[a]);
            }
            points.push_back(point);
          });
  return points;
}

/// Enough points of the patch's own sheet; or of every sheet, if that is too small to carry a fit.
std::vector<SurfacePoint> surfacePoints(const Problem& problem, const JumpPatch& patch,
                                        const PatchRules& rules) {
  const Body& body = problem.scene.body(patch.surface.inner);
  const Box box = Box::around(patch.centre, rules.half);
  if (rules.isPerNode()) return body.surface(box, rules.half / (problem.dim() == 2 ? 12 : 4));
  const int enough = (problem.dim() - 1) * Monomials(problem.dim() - 1, rules.degree).size() + 1;
  std::vector<SurfacePoint> points;
  for (const double sameSheet : {rules.sameSheet, -2.}) {
    for (int lines = rules.degree + 2; lines <= 8 * (rules.degree + 2); lines *= 2) {
      points = body.surface(box, 2 * rules.half / lines);
      // Lines that graze the surface add rows but little else.
      std::erase_if(points, [&](const SurfacePoint& point) {
        return dot(point.normal, patch.reads[0].normal) <= sameSheet ||
               point.weight < 0.4 * std::pow(2 * rules.half / lines, problem.dim() - 1);
      });
      if (sizeOf(points) >= enough) return points;
    }
  }
  const double area = std::pow(rules.half, problem.dim() - 1);
  for (const JumpRead& read : patch.reads)
    points.push_back({read.anchor, read.normal, {}, area / sizeOf(patch.reads)});
  return points;
}

Vec3 centreOf(const Problem& problem, const Grid& grid, const JumpPatch& patch, const PatchRules& rules) {
  if (!rules.isPerNode()) {
    Box anchors;
    for (const JumpRead& read : patch.reads) anchors.include(read.anchor);
    return 0.5 * (anchors.min + anchors.max);
  }
  // The point of the surface that is closest to the node.
  const Vec3 node = grid.position(patch.reads[0].source);
  Vec3 best = patch.reads[0].anchor;
  const double reach = norm(best - node) + 0.01 * grid.smallestSpacing();
  const double spacing = reach / (grid.dim() == 2 ? 16 : 4);
  for (const SurfacePoint& point :
       problem.scene.body(patch.surface.inner).surface(Box::around(node, reach), spacing)) {
    if (norm(point.position - node) < (1 - 1e-6) * norm(best - node)) best = point.position;
  }
  return best;
}

}  // namespace

PatchRules PatchRules::of(const Problem& problem, const Grid& grid, bool wall) {
  const Scheme& scheme = problem.scheme;
  const double cell = grid.largestSpacing();
  if (scheme.preset == Preset::Paper && !wall) {
    return {0, scheme.patchSize.value_or(scheme.order == 4 ? 3 : 1) * cell / 2, scheme.degree.value_or(3),
            alwaysOneSheet};
  }
  // A manufactured D is one smooth function. Given data may differ from face to face.
  return {3, scheme.patchSize.value_or(4) * cell / 2, scheme.degree.value_or(grid.dim() == 2 ? 6 : 5),
          problem.manufactured ? alwaysOneSheet : oneSheetCosine};
}

Index3 blockOf(const Grid& grid, const Vec3& point, int spacing) {
  Index3 block{};
  for (int a = 0; a < grid.dim(); ++a) {
    const int cells = grid.cells()[a];
    const int cell = floorToInt(grid.fractionalIndex(CellCorner, a, point[a]) + blockShift);
    const int periods = grid.periodic(a) ? floorDivide(cell, cells) * cells : 0;
    block[a] = periods + std::clamp(cell - periods, 0, cells - 1) / spacing * spacing;
  }
  return block;
}

std::vector<JumpPatch> groupIntoPatches(const Problem& problem, const Subdomain& subdomain,
                                        std::vector<JumpRead> reads) {
  const Grid& grid = subdomain.grid();
  const std::array rules{PatchRules::of(problem, grid, false), PatchRules::of(problem, grid, true)};
  shareAnchors(grid, rules, reads);

  std::map<std::pair<SurfaceId, Node>, std::vector<JumpPatch>> sheets;
  for (const JumpRead& read : reads) {
    const PatchRules& own = rules[read.surface.isWall() ? 1 : 0];
    const Node key =
        own.isPerNode() ? read.source : Node{CellCorner, blockOf(grid, read.anchor, own.spacing)};
    if (!subdomain.cells().contains(own.isPerNode() ? blockOf(grid, grid.position(key), 1) : key.index))
      continue;
    std::vector<JumpPatch>& inBlock = sheets[{read.surface, key}];
    auto sheet = std::find_if(inBlock.begin(), inBlock.end(), [&](const JumpPatch& patch) {
      return dot(patch.reads[0].normal, read.normal) > own.sameSheet;
    });
    if (sheet == inBlock.end()) sheet = inBlock.insert(sheet, {read.surface, {}, {}, {}});
    sheet->reads.push_back(read);
  }

  std::vector<JumpPatch> patches;
  for (auto& entry : sheets) {
    for (JumpPatch& patch : entry.second) {
      const PatchRules& own = rules[patch.surface.isWall() ? 1 : 0];
      patch.centre = centreOf(problem, grid, patch, own);
      patch.points =
          patch.surface.isWall() ? wallPoints(grid, patch, own) : surfacePoints(problem, patch, own);
      patches.push_back(std::move(patch));
    }
  }
  return patches;
}

}  // namespace cfmax
