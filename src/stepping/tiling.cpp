#include "stepping/tiling.hpp"

#include <map>

#include "support/assert.hpp"

namespace cfmax {
namespace {

/// The grain along x at which plain and general tiles meet.
constexpr int columnWidth = 16;
/// A plain tile works on ten rows more than its own, so a lower one is not worth it.
constexpr int lowestPlainTile = 16;

/// Equal parts of at most `most`, in whole multiples of `grain`.
int evenPart(int length, int most, int grain) {
  const int parts = (length + most - 1) / most;
  return roundUp((length + parts - 1) / parts, grain);
}

std::vector<IndexBox> cutUp(const IndexBox& box, int dim, const TileLimits& limits) {
  const int width = evenPart(box.extent(0), limits.width, vectorWidth);
  const int height = dim == 3 ? evenPart(box.extent(1), limits.height, 1) : box.extent(1);
  std::vector<IndexBox> parts;
  for (int y = box.begin[1]; y < box.end[1]; y += height) {
    for (int x = box.begin[0]; x < box.end[0]; x += width)
      parts.push_back(IndexBox{{x, y, box.begin[2]}, {x + width, y + height, box.end[2]}}.clippedTo(box));
  }
  return parts;
}

/// True if no node of the box takes a term or is damped.
bool isQuiet(const StepOperator& step, const IndexBox& box) {
  const auto anyIn = [&](const auto& items) { return !items.empty() && items.front().x < box.end[0]; };
  bool quiet = true;
  forEach(box.lineStarts(0), [&](const Index3& first) {
    for (const Component c : step.grid.components()) {
      const int row = step.coefficients.rowOf({c, first});
      quiet = quiet && !anyIn(step.termSlots.from(row, first[0])) && !anyIn(step.damped.from(row, first[0]));
    }
  });
  return quiet;
}

/// Those of the one lossless medium in a box, if a plain tile can take all that acts there.
std::optional<Gains> plainGains(const StepOperator& step, const IndexBox& box) {
  for (const AbsorbingLayer::Lining& lining : step.layer.linings()) {
    if (lining.box.clippedTo(box).count() > 0) return std::nullopt;
  }
  if (step.grid.dim() == 3 && !isQuiet(step, box)) return std::nullopt;
  const int from = box.begin[0];
  const int to = box.end[0];
  const auto anyIn = [&](const auto& items) { return !items.empty() && items.front().x < to; };
  Gains gains{NAN, NAN};
  bool plain = true;
  forEach(box.lineStarts(0), [&](const Index3& first) {
    for (const Component c : step.grid.components()) {
      const int row = step.coefficients.rowOf({c, first});
      const MediumRun& run = step.coefficients.runs().from(row, from).front();
      double& gain = gains[fieldOf(c)];
      plain = plain && run.x >= to - 1 && run.loss == 0 && (std::isnan(gain) || gain == run.gain) &&
              !anyIn(step.coefficients.links().from(row, from)) &&
              !step.currents.mayTouch(step.grid.slotOf(c), row, from, to);
      gain = run.gain;
    }
  });
  return plain ? std::optional(gains) : std::nullopt;
}

/// A conductor needs no sweep.
void addPlain(const IndexBox& box, const Gains& gains, Tiling& tiling) {
  if (gains[Electric] != 0 || gains[Magnetic] != 0) tiling.push_back({box, gains});
}

/// Cuts a 3-D tile along z. It stays whole along x, because short rows are slow to come from memory.
void splitAlongZ(const StepOperator& step, const IndexBox& tile, Tiling& tiling) {
  const auto slab = [](IndexBox box, int from, int to) {
    box.begin[2] = from;
    box.end[2] = to;
    return box;
  };
  const IndexBox reach = tile.grown(haloWidth, 3);
  int done = tile.begin[2];
  for (int from = reach.begin[2], to = from; from < reach.end[2]; from = to) {
    const std::optional<Gains> gains = plainGains(step, slab(reach, from, from + 1));
    for (++to; to < reach.end[2] && plainGains(step, slab(reach, to, to + 1)) == gains;) ++to;
    const IndexBox plain = slab(tile, from + haloWidth, to - haloWidth);
    if (!gains || plain.extent(2) < std::min(tile.extent(2), 2 * lowestPlainTile)) continue;
    if (done < plain.begin[2]) tiling.push_back({slab(tile, done, plain.begin[2]), {}});
    addPlain(plain, *gains, tiling);
    done = plain.end[2];
  }
  if (done < tile.end[2]) tiling.push_back({slab(tile, done, tile.end[2]), {}});
}

/// For each row of each column of a 2-D block: the one medium that a step sees from there,
/// if that is all it sees.
class PlainMap {
 public:
  static constexpr int rough = -1;
  static constexpr int taken = -2;

  explicit PlainMap(const StepOperator& step)
      : owned_(step.owned),
        columns_((owned_.extent(0) + columnWidth - 1) / columnWidth),
        kinds_(static_cast<std::size_t>(columns_) * owned_.extent(1)) {
    std::vector<std::pair<int, int>> sameFor(columns_, {rough, 0});
    for (int y = owned_.begin[1] - haloWidth; y < owned_.end[1] + haloWidth; ++y) {
      for (int column = 0; column < columns_; ++column) {
        auto& [kind, rows] = sameFor[column];
        const int here = kindOfRow(step, column, y);
        rows = here == kind ? rows + 1 : 1;
        kind = here;
        if (y - haloWidth >= owned_.begin[1]) at(column, y - haloWidth) = rows > 2 * haloWidth ? kind : rough;
      }
    }
  }

  [[nodiscard]] int columns() const { return columns_; }
  [[nodiscard]] const Gains& gainsOf(int kind) const { return gains_[kind]; }

  /// Takes out the boxes of at least `lowest` rows over which the columns from `first` to `end` are of one
  /// kind. With `plain` those must be of a medium; without it, anything left counts as rough.
  void take(int first, int end, int lowest, bool plain, std::vector<std::pair<IndexBox, int>>& boxes) {
    const auto kindAt = [&](int y) {
      if (y == owned_.end[1]) return taken;
      for (int column = first + 1; column < end; ++column) {
        if (at(column, y) != at(first, y)) return taken;
      }
      if (at(first, y) == taken || (plain && at(first, y) == rough)) return taken;
      return plain ? at(first, y) : rough;
    };
    for (int from = owned_.begin[1], to = from; from < owned_.end[1]; from = to) {
      const int kind = kindAt(from);
      for (++to; to < owned_.end[1] && kindAt(to) == kind;) ++to;
      if (kind == taken || to - from < lowest) continue;
      boxes.emplace_back(IndexBox{{xOf(first), from, 0}, {xOf(end), to, 1}}, kind);
      for (int column = first; column < end; ++column) std::fill_n(&at(column, from), to - from, taken);
    }
  }

 private:
  [[nodiscard]] int xOf(int column) const {
    return std::min(owned_.end[0], owned_.begin[0] + column * columnWidth);
  }
  int& at(int column, int y) {
    return kinds_[static_cast<std::size_t>(column) * owned_.extent(1) + y - owned_.begin[1]];
  }

  int kindOfRow(const StepOperator& step, int column, int y) {
    const std::optional<Gains> gains =
        plainGains(step, {{xOf(column) - haloWidth, y, 0}, {xOf(column + 1) + haloWidth, y + 1, 1}});
    if (!gains) return rough;
    const auto known = std::find(gains_.begin(), gains_.end(), *gains);
    if (known != gains_.end()) return static_cast<int>(known - gains_.begin());
    gains_.push_back(*gains);
    return sizeOf(gains_) - 1;
  }

  IndexBox owned_;
  int columns_;
  std::vector<int> kinds_;
  std::vector<Gains> gains_;
};

/// Joins boxes of one kind that stand side by side over the same rows. They come from left to right.
std::vector<std::pair<IndexBox, int>> joined(const std::vector<std::pair<IndexBox, int>>& boxes, int widest) {
  std::vector<std::pair<IndexBox, int>> result;
  std::map<std::array<int, 3>, std::size_t> latest;
  for (const auto& [box, kind] : boxes) {
    const auto [entry, isNew] = latest.try_emplace({box.begin[1], box.end[1], kind}, result.size());
    if (!isNew && result[entry->second].first.end[0] == box.begin[0] &&
        box.end[0] - result[entry->second].first.begin[0] <= widest) {
      result[entry->second].first.end[0] = box.end[0];
      continue;
    }
    entry->second = result.size();
    result.emplace_back(box, kind);
  }
  return result;
}

/// Cuts narrow tiles into bands, and orders all band by band. Neighbours then share the pages of their rows
/// while the processor still has those addresses cached, which on a large grid saves a third of the time.
Tiling inBands(const Tiling& tiles, const IndexBox& owned, int bandHeight) {
  const int height = evenPart(owned.extent(1), bandHeight, 1);
  Tiling parts;
  for (const Tile& tile : tiles) {
    const IndexBox& box = tile.box;
    for (int y = box.begin[1], end = y; y < box.end[1]; y = end) {
      end = owned.begin[1] + roundUp(y + lowestPlainTile - owned.begin[1], height);
      if (end + lowestPlainTile > box.end[1] || box.extent(0) > plainWidth) end = box.end[1];
      parts.push_back({{{box.begin[0], y, 0}, {box.end[0], end, 1}}, tile.gains});
    }
  }
  const auto order = [&](const Tile& tile) {
    return std::pair(((tile.box.begin[1] + tile.box.end[1]) / 2 - owned.begin[1]) / height,
                     tile.box.begin[0]);
  };
  std::stable_sort(parts.begin(), parts.end(),
                   [&](const Tile& a, const Tile& b) { return order(a) < order(b); });
  return parts;
}

Tiling tilePlane(const StepOperator& step, const TileLimits& limits) {
  Tiling tiling;
  PlainMap map(step);
  for (const int span : {plainWidth / columnWidth, 1}) {
    std::vector<std::pair<IndexBox, int>> boxes;
    for (int first = 0; first < map.columns(); first += span) {
      map.take(first, std::min(map.columns(), first + span),
               span == 1 ? lowestPlainTile : 2 * lowestPlainTile, true, boxes);
    }
    for (const auto& [box, kind] : joined(boxes, plainWidth)) addPlain(box, map.gainsOf(kind), tiling);
  }
  std::vector<std::pair<IndexBox, int>> rest;
  for (int column = 0; column < map.columns(); ++column) map.take(column, column + 1, 1, false, rest);
  for (const auto& part : joined(rest, step.owned.extent(0))) {
    for (const IndexBox& box : cutUp(part.first, 2, limits)) tiling.push_back({box, {}});
  }
  return step.owned.count() > limits.mostNodesWithoutBands ? inBands(tiling, step.owned, limits.bandHeight)
                                                           : tiling;
}

Tiling tileEvenly(const StepOperator& step, const TileLimits& limits, bool mayBePlain) {
  Tiling tiling;
  for (const IndexBox& box : cutUp(step.owned, step.grid.dim(), limits)) {
    if (mayBePlain) {
      splitAlongZ(step, box, tiling);
    } else {
      tiling.push_back({box, {}});
    }
  }
  return tiling;
}

}  // namespace

// Odd numbers of cache lines, so that the rows of a stencil fall into different cache sets.
PlaneLayout::PlaneLayout(const IndexBox& tile, int dim)
    : lineStride((roundUp(tile.extent(0), vectorWidth) + 2 * vectorWidth) | vectorWidth),
      size(lineStride * (dim == 2 ? 1 : (tile.extent(1) + 2 * haloWidth + 2) | 1)),
      origin(2L * vectorWidth + (dim == 2 ? 0 : (haloWidth + 1) * lineStride)) {}

Tiling makeTiling(const StepOperator& step, const TileLimits& limits) {
  const int dim = step.grid.dim();
  const bool mayBePlain = step.grid.order() == 4 && limits.usePlainTiles;
  Tiling tiling = mayBePlain && dim == 2 ? tilePlane(step, limits) : tileEvenly(step, limits, mayBePlain);
  for (Tile& tile : tiling) tile.quiet = isQuiet(step, tile.box.grown(haloWidth, dim));
  CFMAX_ASSERT(std::ranges::all_of(tiling, [&](const Tile& tile) {
    return (tile.box.begin[0] - step.owned.begin[0]) % vectorWidth == 0;
  }));
  return tiling;
}

}  // namespace cfmax
