#pragma once

#include "material/neighbourhood.hpp"
#include "material/patches/patch_tables.hpp"

namespace cfmax {

/// The conditions on one sheet, as a fit weighs them.
struct SheetConditions {
  SurfaceId surface;
  /// The patch's own numbers of the outer and inner piece; −1 for a conductor.
  std::array<int, 2> sides;
  std::vector<SurfacePoint> points;
  /// The monomials at the points.
  Matrix table;
  Vector squaredWeights;
  /// For E and H, the weights of the two parts of its jump; 0 where that is free. Between dielectrics the
  /// normal jump follows from the tangential one, and the nodes tell the surface charge.
  std::array<double, 2> tangentialWeights;
  std::array<double, 2> normalWeights;
  /// Each time derivative is weighed by this much more than the one before.
  double orderWeight;
};

/// How the poles of a patch's pieces enter its fit. Each piece's are fitted from its own nodes alone, and the
/// fit of the fields takes them as given currents.
struct PoleResponse {
  /// Those that have poles.
  std::vector<int> pieces;
  /// From moments to coefficients: for each of those, and each order.
  std::vector<Matrix> fits;
  /// For each inverse: what its unknowns gain from the coefficients that enter it, piece after piece.
  std::vector<Matrix> gains;
};

struct Inverses {
  std::vector<std::vector<double>> packed;
  /// Null without poles.
  std::shared_ptr<const PoleResponse> poles;
};
/// By all that they depend on. Along flat faces and straight cylinders, many patches are alike.
using KnownInverses = std::map<std::vector<double>, std::shared_ptr<const Inverses>>;

/// The least-squares fit of one patch: for each connected piece of a medium, divergence-free polynomials that
/// match its nodes, and the interface conditions with their time derivatives. Only the inverse of the normal
/// matrix is kept; without loss, E and H have one each.
struct PatchFit {
  static constexpr std::uint8_t unused = 255;

  /// A link takes the polynomial of its target's piece at a node of the table.
  struct Read {
    Node target;
    int piece;
    int node;
    double weight;
  };

  Index3 centre;
  Focus focus;
  /// By piece.
  std::vector<int> regions;
  std::vector<std::uint8_t> pieceOfNode;
  std::vector<SheetConditions> sheets;
  std::vector<Read> reads;
  /// With loss, the fit of each field needs the other.
  bool coupled;
  /// Packed: one for E and one for H. A coupled fit has one for both; with leapfrog, one for both at the time
  /// of E and one at that of H. Unknowns go by piece, then by field.
  std::shared_ptr<const Inverses> inverses;
  /// The fraction of its weighted residual that a node loses in unit time.
  double dampingRate;
  /// The surface that it stands for, in cells.
  double area;
};

/// Nothing if the nodes and conditions do not pin down what the links read.
std::optional<PatchFit> fitPatch(const CorrectionContext& context, const PatchTables& tables,
                                 const MaterialPlan& plan, const Site& site, const Neighbourhood& around,
                                 KnownInverses& known);

}  // namespace cfmax
