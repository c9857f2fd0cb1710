#include "material/patches/normal_matrix.hpp"

namespace cfmax {
namespace {

/// A ghost value that depends more strongly on the nodes than this is not trusted.
constexpr double maxLeverage = 1e4;
/// A dense medium's nodes weigh more than the conditions, so its ghosts rightly lean on them. Beyond this
/// contrast the limit rises with its square.
constexpr double ordinaryContrast = 12;
/// Relative to a whole patch's nodes. It settles what a sliver at the rim leaves open.
constexpr double regularisation = 1e-13;
/// Likewise for the highest terms of a fit of the poles. Each lower degree has the second factor less.
constexpr double poleRegularisation = 1e-7;
constexpr double perDegree = 0.03;

class NormalMatrix {
 public:
  NormalMatrix(const CorrectionContext& context, const PatchTables& tables, const PatchFit& fit)
      : problem_(context.problem), grid_(context.grid()), clock_(context.clock), tables_(tables), fit_(fit) {
    for (int piece = 0; piece < sizeOf(fit.regions); ++piece) {
      if (mediumOf(piece).isDispersive()) poles_.pieces.push_back(piece);
    }
  }

  Inverses invertAll() {
    const Eigen::Index size = tables_.unknowns() * sizeOf(fit_.regions);
    normal_.setZero(size, size + tables_.allPoleTerms() * sizeOf(poles_.pieces));
    for (const SheetConditions& sheet : fit_.sheets) {
      for (const Field field : bothFields) addJumpRows(sheet, field);
    }
    Inverses inverses;
    if (fit_.coupled && clock_.isLeapfrog) {
      const Matrix conditions = normal_;
      for (const Field current : bothFields) {
        normal_ = conditions;
        addNodes(dual(current));
        inverses.packed.push_back(invert(current));
      }
    } else {
      addNodes(std::nullopt);
      inverses.packed.push_back(invert(Electric));
      if (!fit_.coupled) inverses.packed.push_back(invert(Magnetic));
    }
    for (const int piece : poles_.pieces) addPoleFits(piece);
    if (!poles_.pieces.empty()) inverses.poles = std::make_shared<const PoleResponse>(std::move(poles_));
    return inverses;
  }

  [[nodiscard]] bool isTrusted() const {
    for (int number = 0; number < sizeOf(fit_.inverses->packed); ++number) {
      const std::vector<Eigen::Index> unknowns = unknownsWith(bothFields[number]);
      const Matrix inverse = unpackSymmetric(fit_.inverses->packed[number], sizeOf(unknowns));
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

 private:
  [[nodiscard]] const Medium& mediumOf(int piece) const {
    return problem_.regions[fit_.regions[piece]].medium;
  }

  [[nodiscard]] Eigen::Index startOf(int piece, Field field) const {
    return piece * tables_.unknowns() + tables_.field(field).firstUnknown;
  }

  /// The coefficients of the poles follow all unknowns.
  [[nodiscard]] Eigen::Index startOfPoles(int piece) const {
    return normal_.rows() +
           tables_.allPoleTerms() * (std::ranges::find(poles_.pieces, piece) - poles_.pieces.begin());
  }

  /// Of the monomials over a piece's nodes.
  [[nodiscard]] Matrix nodeGram(const PatchTables::OfComponent& of, int piece) const {
    std::vector<int> own;
    for (int n = 0; n < of.count; ++n) {
      if (fit_.pieceOfNode[of.first + n] == piece) own.push_back(n);
    }
    const Vector weights = Vector::Map(&tables_.squaredWeights()[of.first], of.count)(own);
    return product(of.transposed(Eigen::indexing::all, own),
                   weights.asDiagonal() * of.values(own, Eigen::indexing::all));
  }

  void addPoleFits(int piece) {
    std::vector<Matrix> grams;
    grams.reserve(tables_.electricSlots());
    for (int slot = 0; slot < tables_.electricSlots(); ++slot)
      grams.push_back(nodeGram(tables_.components()[slot], piece));
    for (const PatchTables::PoleOrder& order : tables_.poleOrders()) {
      Matrix gram = Matrix::Zero(order.basis.rows(), order.basis.rows());
      for (int slot = 0; slot < tables_.electricSlots(); ++slot) {
        const PatchTables::OfComponent& of = tables_.components()[slot];
        auto block = gram.block(slot * order.terms, slot * order.terms, order.terms, order.terms);
        block = grams[slot].topLeftCorner(order.terms, order.terms);
        for (int k = 0; k < order.terms; ++k) {
          block(k, k) +=
              poleRegularisation *
              std::pow(perDegree, order.degree - tables_.space().monomials().degreeOf(k)) *
              of.values.col(k).cwiseAbs2().dot(Vector::Map(&tables_.squaredWeights()[of.first], of.count));
        }
      }
      const Matrix root =
          product(order.basis, orthonormaliser(product(order.basis.transpose(), product(gram, order.basis))));
      poles_.fits.emplace_back(std::pow(tables_.timeUnit(), order.order) * product(root, root.transpose()));
    }
  }

  /// The nodes of the field `behind` are half a step earlier than the fit.
  void addNodes(std::optional<Field> behind) {
    const PolynomialFields& space = tables_.space();
    for (int piece = 0; piece < sizeOf(fit_.regions); ++piece) {
      for (const PatchTables::OfComponent& of : tables_.components()) {
        const Field field = fieldOf(of.component);
        const PatchTables::OfField& block = tables_.field(field);
        Matrix basis = block.basis.middleRows(space.startOf(of.component) - block.firstTerm, space.terms());
        if (field == behind) {
          const Series& series = tables_.seriesIn(fit_.regions[piece]);
          basis = (series[0] - clock_.dt / 2 / tables_.timeUnit() * series[1])
                      .middleRows(space.startOf(of.component), space.terms());
        }
        const Eigen::Index start = startOf(piece, field == behind ? Electric : field);
        const Matrix tested =
            mediumOf(piece).inertia(field) * productWithSparse(nodeGram(of, piece), basis).transpose();
        multiplyAddSparse(tested, basis, normal_.block(start, start, basis.cols(), basis.cols()));
        if (field != behind || !mediumOf(piece).isDispersive()) continue;
        multiplyAddSparse(tested,
                          -clock_.dt / 2 / tables_.timeUnit() *
                              tables_.poleSeriesIn(fit_.regions[piece])[1].middleRows(
                                  space.startOf(of.component), space.terms()),
                          normal_.block(start, startOfPoles(piece), basis.cols(), tables_.allPoleTerms()));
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
      // Without loss each derivative lowers the degree, and the higher terms are zero, or beyond the fit's
      // order.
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
          if (!mediumOf(piece).isDispersive()) continue;
          const auto [first, count] = tables_.poleTerms(from);
          const auto driven = tables_.poleSeriesIn(fit_.regions[piece], lossy)[n].block(rows.firstTerm, first,
                                                                                        rows.terms, count);
          if (!driven.isZero(0))
            parts.push_back({startOfPoles(piece) + first, factor * driven(kept, Eigen::indexing::all)});
        }
      }
      const Matrix keptGram = gram(kept, kept);
      for (const Part& left : parts) {
        if (left.start >= normal_.rows()) continue;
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

  /// Also notes how the poles enter it.
  [[nodiscard]] std::vector<double> invert(Field field) {
    const std::vector<Eigen::Index> unknowns = unknownsWith(field);
    Matrix normal = normal_(unknowns, unknowns);
    Matrix upper = orthonormaliser(normal);
    if (!upper.allFinite()) {
      // Rounding has swamped a piece at the rim. The leverage tells whether that matters.
      normal.diagonal() *= 1 + 1e-11;
      upper = orthonormaliser(normal);
    }
    const Matrix inverse = timesOwnTranspose(upper);
    std::vector<Eigen::Index> given;
    for (const int piece : poles_.pieces) {
      const auto [first, count] =
          fit_.coupled ? std::array<Eigen::Index, 2>{0, tables_.allPoleTerms()} : tables_.poleTerms(field);
      for (Eigen::Index k = 0; k < count; ++k) given.push_back(startOfPoles(piece) + first + k);
    }
    if (!given.empty()) poles_.gains.push_back(product(inverse, -normal_(unknowns, given)));
    return packSymmetric(inverse);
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
    double contrast = ordinaryContrast;
    for (int other = 0; other < sizeOf(fit_.regions); ++other)
      contrast = std::max(contrast, std::pow(mediumOf(other).speed() / mediumOf(piece).speed(), 2));
    return (mediumOf(piece).inertia(field) *
                ghosts.cwiseProduct(product(inverse, ghosts)).colwise().sum().array() <
            maxLeverage * std::pow(contrast / ordinaryContrast, 2))
        .all();
  }

  const Problem& problem_;
  const Grid& grid_;
  const Clock& clock_;
  const PatchTables& tables_;
  const PatchFit& fit_;
  /// Only its upper triangle counts.
  Matrix normal_;
  PoleResponse poles_;
};

}  // namespace

Inverses invertNormalMatrix(const CorrectionContext& context, const PatchTables& tables,
                            const PatchFit& fit) {
  return NormalMatrix(context, tables, fit).invertAll();
}

bool holdsItsGhosts(const CorrectionContext& context, const PatchTables& tables, const PatchFit& fit) {
  return NormalMatrix(context, tables, fit).isTrusted();
}

}  // namespace cfmax
