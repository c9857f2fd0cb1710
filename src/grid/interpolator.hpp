#pragma once

#include <optional>

#include "grid/aligned_face.hpp"
#include "grid/region_map.hpp"
#include "grid/subdomain.hpp"
#include "grid/tensor_stencil.hpp"

namespace cfmax {

/// Surfaces across which the fields are not smooth.
struct Zoning {
  const Scene& scene;
  const RegionMap& map;
};

/// Weights on nodes that this rank holds.
using NodeWeights = std::vector<std::pair<Node, double>>;

/// The value of one component at one point.
struct PointStencil {
  std::optional<TensorStencil> tensor;
  NodeWeights scattered;

  [[nodiscard]] double operator()(const FieldView& fields) const;
  /// True if it reads a node that is not in the box.
  [[nodiscard]] bool readsBeyond(const IndexBox& box) const;
};

/// Interpolates from the nodes on the point's own side of every surface: to sixth order, or to less where
/// those nodes are too few. At a surface across which the nodes hold averages it takes both sides.
class Interpolator {
 public:
  /// Fits use nodes up to this many cells away, which the halo holds.
  static constexpr int reach = 5;
  using Zone = std::vector<int>;

  /// What a caller may forgo, for speed.
  struct Forgone {
    /// The search for plates thinner than a cell.
    bool plates = false;
    /// The undoing of averages, which an integral across their surface does not need.
    bool sharpness = false;
  };
  using IsConservative = std::function<bool(int inner, int outer)>;

  /// The first zoning is that of the case's regions. The fields go on smoothly only through `mirrors`.
  Interpolator(const Problem& problem, const Subdomain& subdomain, std::vector<Zoning> zonings,
               const WallFlags& mirrors, IsConservative isConservative)
      : problem_(problem),
        subdomain_(subdomain),
        grid_(subdomain.grid()),
        zonings_(std::move(zonings)),
        mirrors_(mirrors),
        isConservative_(std::move(isConservative)) {}

  [[nodiscard]] const std::vector<Zoning>& zonings() const { return zonings_; }
  [[nodiscard]] bool isMirror(int axis, int side) const { return mirrors_[axis][side]; }
  /// Each point of the domain has one owner.
  [[nodiscard]] bool owns(const Vec3& point) const;
  [[nodiscard]] Zone zoneAt(const Vec3& point) const;

  /// For a point that this rank owns.
  [[nodiscard]] PointStencil at(Component c, const Vec3& point,
                                const Forgone& forgone = {false, false}) const;
  /// A linear functional of the polynomial fitted to one zone's nodes around `centre`. It is given by its
  /// values on the monomials of the offset from `centre` in cells; the default is the value there.
  /// The field is known to vanish at `zeros`.
  [[nodiscard]] NodeWeights fitted(const Vec3& centre, const std::vector<Node>& nodes, int degree,
                                   std::vector<double> onMonomials = {1},
                                   const std::vector<Vec3>& zeros = {}) const;
  [[nodiscard]] std::vector<Node> nodesAround(Component c, const Vec3& centre, const Zone& zone,
                                              double radius) const;

  /// The values at the centres of a run of cells that this rank owns.
  void atCentres(const Fields& fields, const Node& firstCell, std::span<double> values) const;

 private:
  [[nodiscard]] bool isUsable(const Node& node) const { return grid_.holdsTheField(node, mirrors_); }
  [[nodiscard]] std::optional<PointStencil> acrossAverages(Component c, const Vec3& point, const Zone& zone,
                                                           bool isBlurred) const;
  [[nodiscard]] bool isAveraged(int one, int other) const;
  /// Where lines along the axes through a point meet a conductor that cuts cells, within so many of them.
  [[nodiscard]] std::vector<Crossing> cutWallsNear(const Vec3& point, double cells) const;
  [[nodiscard]] NodeWeights besideCutWall(Component c, const Vec3& point, std::vector<Node> nodes) const;
  /// Nothing unless a convex edge of such a conductor is near.
  [[nodiscard]] std::optional<NodeWeights> besideCutEdge(Component c, const Vec3& point,
                                                         const Zone& zone) const;
  [[nodiscard]] bool vanishesOn(Component c, const Crossing& wall) const;
  [[nodiscard]] bool isIn(const Node& node, const Zone& zone) const;
  [[nodiscard]] bool isSmoothOver(Component c, const IndexBox& nodes, const Zone& zone) const;
  [[nodiscard]] std::function<bool(const Node&)> connectedTo(const Vec3& point,
                                                             std::vector<Node> nodes) const;
  /// Within so many cells along an axis.
  [[nodiscard]] bool crossesSurface(const Vec3& point, double cells) const;
  [[nodiscard]] std::optional<TensorStencil> gentlestStencil(
      Component c, const Vec3& point, double mostAmplification,
      const std::function<bool(const IndexBox&)>& isAllowed) const;
  [[nodiscard]] Vec3 cellsBetween(const Vec3& from, const Node& to) const {
    return grid_.inCells(grid_.position(to) - from);
  }

  const Problem& problem_;
  const Subdomain& subdomain_;
  const Grid& grid_;
  std::vector<Zoning> zonings_;
  WallFlags mirrors_;
  /// Empty if no surface is.
  IsConservative isConservative_;
  /// A cache.
  mutable AlignedFaces alignedFaces_;
};

}  // namespace cfmax
