#include "material/patch_fit.hpp"

#include <numbers>

namespace cfmax {
namespace {

/// A ghost value that depends more strongly on the nodes than this is not trusted.
constexpr double maxLeverage = 1e4;
/// The sum of the squared weights of a piece's nodes, below which it only touches the rim.
constexpr double leastPieceWeight = 0.5;
/// Relative to a whole patch's nodes. It settles what a sliver at the rim leaves open.
constexpr double regularisation = 1e-13;

/// Points of a surface are placed to this fraction of a cell, so that rounding does not tell like patches
/// apart.
constexpr double finestOffset = 0x1p-40;

class Fitter {
 public:
  Fitter(const CorrectionContext& context, const PatchTables& tables, const Site& site,
         const Neighbourhood& around)
      : problem_(context.problem),
        grid_(context.grid()),
        clock_(context.clock),
        tables_(tables),
        site_(site),
        around_(around) {}

  std::optional<PatchFit> run(KnownInverses& known) {
    fit_.centre = site_.centre;
    fit_.focus = tables_.focus();
    fit_.area = site_.area;
    numberPieces();
    for (const Sheet& sheet : around_.sheets()) addSheet(sheet);
    if (fit_.regions.empty() || sizeOf(fit_.regions) > maxPieces || !addReads()) return std::nullopt;
    fit_.coupled = isCoupled();
    likeness_.insert(likeness_.end(),
                     {static_cast<double>(fit_.focus), fit_.coupled ? 1. : 0., 1. * sizeOf(fit_.regions)});
    likeness_.insert(likeness_.end(), fit_.regions.begin(), fit_.regions.end());
    addPiecesToLikeness();
    std::shared_ptr<const Inverses>& inverses = known[likeness_];
    if (!inverses) inverses = std::make_shared<const Inverses>(invertAll());
    fit_.inverses = inverses;
    if (!isTrusted()) return std::nullopt;
    setDamping();
    return std::move(fit_);
  }

 private:
  static constexpr int maxPieces = 8;

  [[nodiscard]] const Medium& mediumOf(int piece) const {
    return problem_.regions[fit_.regions[piece]].medium;
  }
  /// On a bare conductor, the conditions with loss are sums of those without, so the fields need not be
  /// coupled. RK4
  /// couples them all the same, as that costs it little.
  [[nodiscard]] bool isCoupled() const {
    if (std::ranges::all_of(fit_.regions, [&](int r) { return problem_.regions[r].medium.sigma == 0; }))
      return false;
    const auto isBare = [](const SheetConditions& sheet) { return sheet.sides[0] < 0 || sheet.sides[1] < 0; };
    return !clock_.isLeapfrog || hasData(problem_) || !std::ranges::all_of(fit_.sheets, isBare);
  }

  /// Six to a number, which holds them exactly.
  void addPiecesToLikeness() {
    for (std::size_t n = 0; n < fit_.pieceOfNode.size(); ++n) {
      if (n % 6 == 0) likeness_.push_back(0);
      likeness_.back() = 256 * likeness_.back() + fit_.pieceOfNode[n];
    }
  }

  Inverses invertAll() {
    const Eigen::Index size = tables_.unknowns() * sizeOf(fit_.regions);
    normal_.setZero(size, size);
    for (const SheetConditions& sheet : fit_.sheets) {
      for (const Field field : bothFields) addJumpRows(sheet, field);
    }
    Inverses inverses;
    if (fit_.coupled && clock_.isLeapfrog) {
      const Matrix conditions = normal_;
      for (const Field current : bothFields) {
        normal_ = conditions;
        addNodes(dual(current));
        inverses.push_back(invert(current));
      }
      return inverses;
    }
    addNodes(std::nullopt);
    inverses.push_back(invert(Electric));
    if (!fit_.coupled) inverses.push_back(invert(Magnetic));
    return inverses;
  }

  [[nodiscard]] Eigen::Index startOf(int piece, Field field) const {
    return piece * tables_.unknowns() + tables_.field(field).firstUnknown;
  }

  [[nodiscard]] double weightOf(const SurfacePoint& point) const {
    return point.weight *
           tables_.rules().squaredWeightAt(norm(grid_.inCells(point.position - around_.centre())));
  }

  /// A piece that only touches the rim of the patch is left out.
  void numberPieces() {
    const Pieces& pieces = around_.pieces();
    std::vector<double> weights(pieces.count());
    std::vector<int> labels;
    for (int n = 0; n < sizeOf(tables_.nodes()); ++n) {
      const Node node = tables_.nodeAt(n, site_.centre);
      labels.push_back(isFittable(problem_, grid_, node) ? pieces.pieceOf(node) : -1);
      if (labels[n] >= 0) weights[labels[n]] += tables_.squaredWeights()[n];
    }
    for (int piece = 0; piece < pieces.count(); ++piece) {
      const bool kept =
          weights[piece] > leastPieceWeight && !problem_.regions[pieces.regionOf(piece)].medium.conductor;
      numbers_.push_back(kept ? sizeOf(fit_.regions) : -1);
      if (kept) fit_.regions.push_back(pieces.regionOf(piece));
    }
    for (const int label : labels)
      fit_.pieceOfNode.push_back(label < 0 || numbers_[label] < 0 ? PatchFit::unused : numbers_[label]);
  }

  void addSheet(const Sheet& sheet) {
    SheetConditions conditions{sheet.surface, {}, {}, {}, {}, {infinity, infinity}, {}, 0};
    const FitRules& rules = tables_.rules();
    double fastest = 0;
    std::optional<Field> free;
    for (int side = 0; side < 2; ++side) {
      const Medium& medium = problem_.regions[side == 0 ? sheet.surface.outer : sheet.surface.inner].medium;
      conditions.sides[side] = sheet.sides[side] < 0 ? -1 : numbers_[sheet.sides[side]];
      if (medium.conductor) {
        free = dual(*medium.conductor);
        continue;
      }
      if (conditions.sides[side] < 0) return;
      for (const Field field : bothFields)
        conditions.tangentialWeights[field] =
            std::min(conditions.tangentialWeights[field], medium.inertia(field));
      fastest = std::max(fastest, medium.speed() + rules.timeReach * grid_.smallestSpacing() *
                                                       medium.decayRate(Electric) / 2);
    }
    if (free) {
      // The normal part of the other field then stays zero. Without that row static fields grow slowly.
      if (isQuiet(sheet.surface, *free))
        conditions.normalWeights[*free] = conditions.tangentialWeights[*free];
      conditions.tangentialWeights[*free] = 0;
    }
    conditions.orderWeight = rules.timeReach * grid_.smallestSpacing() / fastest / tables_.timeUnit();
    std::vector<Vec3> offsets;
    std::vector<double> weights;
    for (const SurfacePoint& point : sheet.points) {
      if (isBeyondPrescribedWall(point.position)) continue;
      conditions.points.push_back(point);
      Vec3& offset = offsets.emplace_back(grid_.inCells(point.position - around_.centre()));
      for (int a = 0; a < grid_.dim(); ++a) offset[a] = std::round(offset[a] / finestOffset) * finestOffset;
      weights.push_back(rules.conditionWeight * rules.conditionWeight * point.weight *
                        rules.squaredWeightAt(norm(offset)));
      for (int a = 0; a < grid_.dim(); ++a) {
        likeness_.insert(likeness_.end(), {offset[a], point.normal[a]});
        offset[a] *= grid_.spacing(a);
      }
      likeness_.push_back(point.weight);
    }
    likeness_.insert(likeness_.end(),
                     {1. * sheet.surface.inner, 1. * sheet.surface.outer, 1. * conditions.sides[0],
                      1. * conditions.sides[1], 1. * sizeOf(offsets)});
    conditions.table = tables_.space().valuesAt(offsets);
    conditions.squaredWeights = Vector::Map(weights.data(), sizeOf(weights));
    fit_.sheets.push_back(std::move(conditions));
  }

  /// True if nothing drives the normal part of a field on a conductor.
  [[nodiscard]] bool isQuiet(const SurfaceId& surface, Field field) const {
    for (const int region : {surface.inner, surface.outer}) {
      for (int a = 0; a < grid_.dim(); ++a) {
        if (!problem_.regions[region].current[componentOf(field, a)].is(0)) return false;
      }
    }
    return !problem_.manufactured && problem_.regions[surface.inner].surface.jump.isZero();
  }

  [[nodiscard]] bool isBeyondPrescribedWall(const Vec3& point) const {
    const Box& box = grid_.domain().box;
    for (int a = 0; a < grid_.dim(); ++a) {
      const double slack = 10 * grid_.domain().tolerance();
      const bool beyond = point[a] < box.min[a] - slack || point[a] > box.max[a] + slack;
      if (grid_.hasWalls(a) && beyond && problem_.isPrescribed(a, point[a] > box.max[a] ? 1 : 0)) return true;
    }
    return false;
  }

  bool addReads() {
    for (const CutLink& link : site_.links) {
      const int node = tables_.numberOf(link.source, site_.centre);
      const int label = around_.pieces().pieceAt(link.foothold);
      if (node < 0 || label < 0 || numbers_[label] < 0) return false;
      fit_.reads.push_back({link.target, numbers_[label], node, link.weight});
    }
    return true;
  }

  /// The nodes of the field `behind` are half a step earlier than the fit.
  void addNodes(std::optional<Field> behind) {
    const PolynomialFields& space = tables_.space();
    for (int piece = 0; piece < sizeOf(fit_.regions); ++piece) {
      for (const PatchTables::OfComponent& of : tables_.components()) {
        std::vector<int> own;
        for (int n = 0; n < of.count; ++n) {
          if (fit_.pieceOfNode[of.first + n] == piece) own.push_back(n);
        }
        const Vector weights = Vector::Map(&tables_.squaredWeights()[of.first], of.count)(own);
        const Matrix weighted = weights.asDiagonal() * of.values(own, Eigen::indexing::all);
        const Field field = fieldOf(of.component);
        const PatchTables::OfField& block = tables_.field(field);
        Matrix basis = block.basis.middleRows(space.startOf(of.component) - block.firstTerm, space.terms());
        if (field == behind) {
          const Series& series = tables_.seriesIn(fit_.regions[piece]);
          basis = (series[0] - clock_.dt / 2 / tables_.timeUnit() * series[1])
                      .middleRows(space.startOf(of.component), space.terms());
        }
        const Eigen::Index start = startOf(piece, field == behind ? Electric : field);
        const Matrix gram = product(of.transposed(Eigen::indexing::all, own), weighted);
        multiplyAddSparse(mediumOf(piece).inertia(field) * productWithSparse(gram, basis).transpose(), basis,
                          normal_.block(start, start, basis.cols(), basis.cols()));
      }
      for (const Field field : bothFields) {
        normal_.diagonal().segment(startOf(piece, field), tables_.field(field).unknowns).array() +=
            regularisation * mediumOf(piece).inertia(field);
      }
    }
  }

  /// Σ weight²·(monomials of one component)·(monomials of another)·projection, over the sheet's points.
  [[nodiscard]] Matrix surfaceGram(const SheetConditions& sheet, Field field) const {
    const PolynomialFields& space = tables_.space();
    const PatchTables::OfField& block = tables_.field(field);
    const Matrix transposed = sheet.table.transpose();
    Matrix gram = Matrix::Zero(block.terms, block.terms);
    for (const Component c : grid_.components()) {
      for (const Component d : grid_.components()) {
        if (fieldOf(c) != field || fieldOf(d) != field || d < c) continue;
        Vector weights = sheet.squaredWeights;
        for (int p = 0; p < weights.size(); ++p) {
          const double along =
              sheet.points[p].normal[directionOf(c)] * sheet.points[p].normal[directionOf(d)];
          weights[p] *= sheet.normalWeights[field] * along +
                        sheet.tangentialWeights[field] * ((c == d ? 1 : 0) - along);
        }
        multiplyAdd(transposed, weights.asDiagonal() * sheet.table,
                    gram.block(space.startOf(c) - block.firstTerm, space.startOf(d) - block.firstTerm,
                               space.terms(), space.terms()));
      }
    }
    return gram.selfadjointView<Eigen::Upper>();
  }

  /// Adds Σₙ weight²ⁿ·|jump of the nth term of the series|².
  void addJumpRows(const SheetConditions& sheet, Field field) {
    if (sheet.tangentialWeights[field] == 0 && sheet.normalWeights[field] == 0) return;
    const Matrix gram = surfaceGram(sheet, field);
    const PatchTables::OfField& rows = tables_.field(field);
    const PolynomialFields& space = tables_.space();
    const Monomials& monomials = space.monomials();
    const bool lossy = fit_.coupled;
    for (int n = 0; n < tables_.orders(); ++n) {
      // Without loss each derivative lowers the degree, and the higher terms are zero.
      std::vector<Eigen::Index> kept;
      for (Eigen::Index k = 0; k < rows.terms; ++k) {
        if (lossy || monomials.degreeOf(static_cast<int>(k % space.terms())) + n <= space.degree())
          kept.push_back(k);
      }
      struct Part {
        Eigen::Index start;
        Matrix terms;
      };
      std::vector<Part> parts;
      for (int side = 0; side < 2; ++side) {
        const int piece = sheet.sides[side];
        for (const Field from : bothFields) {
          if (piece < 0) break;
          const PatchTables::OfField& columns = tables_.field(from);
          const auto terms = tables_.seriesIn(fit_.regions[piece], lossy)[n].block(
              rows.firstTerm, columns.firstUnknown, rows.terms, columns.unknowns);
          const double factor = (side == 0 ? 1 : -1) * std::pow(sheet.orderWeight, n);
          if (!terms.isZero(0))
            parts.push_back({startOf(piece, from), factor * terms(kept, Eigen::indexing::all)});
        }
      }
      const Matrix keptGram = gram(kept, kept);
      for (const Part& left : parts) {
        const Matrix tested = productWithSparse(keptGram, left.terms).transpose();
        for (const Part& right : parts) {
          if (left.start <= right.start)
            multiplyAddSparse(tested, right.terms,
                              normal_.block(left.start, right.start, tested.rows(), right.terms.cols()));
        }
      }
    }
  }

  /// Those that are solved for together with a field's.
  [[nodiscard]] std::vector<Eigen::Index> unknownsWith(Field wanted) const {
    std::vector<Eigen::Index> unknowns;
    for (int piece = 0; piece < sizeOf(fit_.regions); ++piece) {
      for (const Field field : bothFields) {
        if (field != wanted && !fit_.coupled) continue;
        for (Eigen::Index k = 0; k < tables_.field(field).unknowns; ++k)
          unknowns.push_back(startOf(piece, field) + k);
      }
    }
    return unknowns;
  }

  [[nodiscard]] std::vector<double> invert(Field field) const {
    const std::vector<Eigen::Index> unknowns = unknownsWith(field);
    Matrix normal = normal_(unknowns, unknowns);
    Matrix upper = orthonormaliser(normal);
    if (!upper.allFinite()) {
      // Rounding has swamped a piece at the rim. The leverage tells whether that matters.
      normal.diagonal() *= 1 + 1e-11;
      upper = orthonormaliser(normal);
    }
    return packSymmetric(timesOwnTranspose(upper));
  }

  [[nodiscard]] bool isTrusted() const {
    for (int number = 0; number < sizeOf(*fit_.inverses); ++number) {
      const std::vector<Eigen::Index> unknowns = unknownsWith(bothFields[number]);
      const Matrix inverse = unpackSymmetric((*fit_.inverses)[number], sizeOf(unknowns));
      if (!inverse.allFinite()) return false;
      for (int piece = 0; piece < sizeOf(fit_.regions); ++piece) {
        for (const PatchTables::OfComponent& of : tables_.components()) {
          const Field field = fieldOf(of.component);
          const Eigen::Index start = std::ranges::find(unknowns, startOf(piece, field)) - unknowns.begin();
          const Eigen::Index size = tables_.field(field).unknowns;
          if (start < sizeOf(unknowns) && !holdsTheGhosts(inverse.block(start, start, size, size), piece, of))
            return false;
        }
      }
    }
    return true;
  }

  [[nodiscard]] bool holdsTheGhosts(const MatrixIn& inverse, int piece,
                                    const PatchTables::OfComponent& of) const {
    std::vector<int> nodes;
    for (const PatchFit::Read& read : fit_.reads) {
      const int node = read.node - of.first;
      if (read.piece == piece && node >= 0 && node < of.count && std::ranges::count(nodes, node) == 0)
        nodes.push_back(node);
    }
    const Field field = fieldOf(of.component);
    const PatchTables::OfField& block = tables_.field(field);
    const PolynomialFields& space = tables_.space();
    const Matrix ghosts =
        product(block.transposed.middleCols(space.startOf(of.component) - block.firstTerm, space.terms()),
                of.transposed(Eigen::indexing::all, nodes));
    return (mediumOf(piece).inertia(field) *
                ghosts.cwiseProduct(product(inverse, ghosts)).colwise().sum().array() <
            maxLeverage)
        .all();
  }

  /// Shared out by area, so that the sum over patches is even along a surface, also where surfaces crowd.
  void setDamping() {
    const FitRules& rules = tables_.rules();
    double seen = 0;
    for (const Sheet& sheet : around_.sheets()) {
      for (const SurfacePoint& point : sheet.points) seen += weightOf(point);
    }
    const double flat = std::pow(std::sqrt(std::numbers::pi) * rules.width, grid_.dim() - 1);
    fit_.dampingRate =
        rules.damping * fastestSpeed(problem_) / grid_.smallestSpacing() * site_.area / std::max(seen, flat);
  }

  const Problem& problem_;
  const Grid& grid_;
  const Clock& clock_;
  const PatchTables& tables_;
  const Site& site_;
  const Neighbourhood& around_;
  /// The patch's own number of each piece of the neighbourhood; −1 if it has no polynomial.
  std::vector<int> numbers_;
  /// All that the normal matrix depends on.
  std::vector<double> likeness_;
  /// Only its upper triangle counts.
  Matrix normal_;
  PatchFit fit_{};
};

}  // namespace

std::optional<PatchFit> fitPatch(const CorrectionContext& context, const PatchTables& tables,
                                 const Site& site, const Neighbourhood& around, KnownInverses& known) {
  return Fitter(context, tables, site, around).run(known);
}

}  // namespace cfmax
