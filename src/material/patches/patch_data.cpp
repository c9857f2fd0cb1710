#include "material/patches/patch_data.hpp"

#include "correction/jump_fit.hpp"

namespace cfmax {

PatchData::Feed PatchData::feedOf(const SurfaceId& key, PointSet points, const Matrix* projection) {
  const auto [entry, isNew] = sources_.try_emplace(key);
  Source& source = entry->second;
  if (isNew) {
    const bool inVolume = key.inner == key.outer;
    const Signals signals = inVolume ? context_.data.sourcesIn(key.inner) : context_.data.tangential(key);
    if (!allZero(signals))
      source.sampler = std::make_unique<SignalSampler>(std::vector<Signals>(1, signals),
                                                       context_.lattice(false), context_.grid().dim());
    const Vector weights = energyWeights(context_.grid(), context_.problem.regions[key.outer].medium, 1);
    if (source.sampler && inVolume)
      source.negligible = context_.data.negligibleIn(key.outer) * weights.minCoeff() / tables_.timeUnit();
  }
  if (!source.sampler) return {};
  Feed feed{source.sampler.get(), source.sampler->sample(0, std::move(points), projection)};
  if (feed.sampler->isSeparable() && feed.block.spaceFactors.lpNorm<Eigen::Infinity>() <= source.negligible)
    return {};
  feed.sampler->follow(feed.block);
  return feed;
}

int PatchData::add(const PatchFit& fit) {
  const PolynomialFields& space = tables_.space();
  Patch patch{fit.regions, fit.sheets};
  const PointSet volume(space.volumePoints(context_.grid().position({CellCorner, fit.centre})));
  for (const int region : fit.regions)
    patch.ofPieces.push_back(feedOf({region, region}, volume, &space.projection()));
  for (const SheetConditions& sheet : fit.sheets)
    patch.ofSheets.push_back(feedOf(sheet.surface, PointSet(sheet.points), nullptr));
  const auto isEmpty = [](const Feed& feed) { return feed.sampler == nullptr; };
  if (std::ranges::all_of(patch.ofPieces, isEmpty) && std::ranges::all_of(patch.ofSheets, isEmpty)) return -1;
  patches_.push_back(std::move(patch));
  return sizeOf(patches_) - 1;
}

PatchData::Load PatchData::loadOf(int number, std::int64_t tick) {
  const Patch& patch = patches_[number];
  Load load{std::vector<Series>(patch.regions.size()),
            Matrix::Zero(tables_.unknowns(), sizeOf(patch.regions))};
  for (int piece = 0; piece < sizeOf(patch.regions); ++piece) {
    const Feed& feed = patch.ofPieces[piece];
    if (feed.sampler == nullptr) continue;
    load.particular[piece] = tables_.space().particularSeries(
        context_.problem.regions[patch.regions[piece]].medium, tables_.timeUnit(),
        columnsAsSeries(feed.sampler->series(feed.block, tick)), tables_.orders());
  }
  for (int sheet = 0; sheet < sizeOf(patch.sheets); ++sheet) addSheet(patch, sheet, tick, load);
  return load;
}

void PatchData::addSheet(const Patch& patch, int sheet, std::int64_t tick, Load& load) const {
  const Grid& grid = context_.grid();
  const PolynomialFields& space = tables_.space();
  const SheetConditions& conditions = patch.sheets[sheet];
  const Eigen::Index points = conditions.table.rows();
  const int orders = tables_.orders();

  // What the divergence-free parts must still jump by, one column for each order.
  Matrix particularJump = Matrix::Zero(space.size(), orders);
  for (int side = 0; side < 2; ++side) {
    const int piece = conditions.sides[side];
    for (int n = 0; piece >= 0 && n < sizeOf(load.particular[piece]); ++n)
      particularJump.col(n) += (side == 0 ? 1 : -1) * load.particular[piece][n];
  }
  Matrix missing = -valuesOnSurface(space, conditions.table, particularJump);
  if (const Feed& feed = patch.ofSheets[sheet]; feed.sampler != nullptr)
    missing += feed.sampler->series(feed.block, tick).leftCols(orders);
  for (int n = 0; n < orders; ++n) {
    const double orderWeight = std::pow(conditions.orderWeight, 2 * n);
    for (Eigen::Index p = 0; p < points; ++p) {
      const Vec3& normal = conditions.points[p].normal;
      std::array<double, 2> along{};
      for (const Component c : grid.components())
        along[fieldOf(c)] += normal[directionOf(c)] * missing(grid.slotOf(c) * points + p, n);
      for (const Component c : grid.components()) {
        double& value = missing(grid.slotOf(c) * points + p, n);
        const double normalPart = along[fieldOf(c)] * normal[directionOf(c)];
        value = orderWeight * conditions.squaredWeights[p] *
                (conditions.tangentialWeights[fieldOf(c)] * (value - normalPart) +
                 conditions.normalWeights[fieldOf(c)] * normalPart);
      }
    }
  }
  Matrix moments = Matrix::Zero(space.size(), orders);
  const Matrix transposed = conditions.table.transpose();
  for (const Component c : grid.components()) {
    multiplyAdd(transposed, missing.middleRows(grid.slotOf(c) * points, points),
                moments.middleRows(space.startOf(c), space.terms()));
  }
  for (int side = 0; side < 2; ++side) {
    const int piece = conditions.sides[side];
    for (int n = 0; piece >= 0 && n < orders; ++n) {
      load.rightSide.col(piece).noalias() +=
          (side == 0 ? 1 : -1) * tables_.seriesIn(patch.regions[piece])[n].transpose() * moments.col(n);
    }
  }
}

}  // namespace cfmax
