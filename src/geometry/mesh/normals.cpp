#include "geometry/mesh/facets.hpp"
#include "support/disjoint_sets.hpp"

namespace cfmax {
namespace {

/// In radians: facets that turn by less are one flat *panel*.
constexpr double flatAngle = 3e-4;
/// A fillet between two planes has at least so many panels with them. Fewer are a taper or a low roof.
constexpr int fewestPanels = 6;
/// A joint is a crease if rounding it would move the surface this many times more than any other joint of its
/// panels.
constexpr double mostBulgeRatio = 6;
/// A panel of several facets with this many times the area of its neighbours is a true plane, and keeps its
/// normal.
constexpr double planeRatio = 4;

/// An edge between just two facets.
struct Joint {
  std::array<int, 2> sides;
  double angle;
  /// About how far a smooth surface would stand off there.
  double bulge;
};

/// The normal at a vertex is Max's (1999) weighted mean over the facets that are smoothly joined round it,
/// which is exact on spheres and on the strips of a cylinder.
class NormalFinder {
 public:
  NormalFinder(SmoothFacets& facets, const Smoothing& smoothing)
      : facets_(facets), smoothing_(smoothing), panels_(facets.size()), fans_(3 * facets.size()) {
    findJoints();
    dropCreases();
    for (const Joint& joint : joints_) {
      const auto [one, other] = joint.sides;
      const bool isOpposed = vertexAt(facets_, one) != vertexAt(facets_, other);
      fans_.join(one, isOpposed ? Edges::nextCorner(other) : other);
      fans_.join(Edges::nextCorner(one), isOpposed ? other : Edges::nextCorner(other));
    }
    setNormals();
  }

 private:
  void findJoints() {
    const Edges edges(facets_);
    for (int e = 0; e < edges.size(); ++e) {
      if (edges[e].size() != 2) continue;
      const int one = edges[e][0];
      const int other = edges[e][1];
      const Vec3 first = facets_.areaOf(one / 3);
      const Vec3 second =
          (vertexAt(facets_, one) == vertexAt(facets_, other) ? -1 : 1) * facets_.areaOf(other / 3);
      const double angle = std::atan2(norm(cross(first, second)), dot(first, second));
      const double width = std::min(norm(first), norm(second)) /
                           norm(facets_.corner(one / 3, one + 1) - facets_.corner(one / 3, one));
      if (!(width > 0) || angle > smoothing_.creaseAngle) continue;
      joints_.push_back({{one, other}, angle, angle * width});
      if (angle < flatAngle) panels_.join(one / 3, other / 3);
    }
  }

  int panelOf(const Joint& joint, int side) { return panels_.rootOf(joint.sides[side] / 3); }

  void dropCreases() {
    // For each panel: its two largest bulges, towards different neighbours.
    using Bulge = std::pair<double, int>;
    std::vector<std::array<Bulge, 2>> largest(facets_.size());
    for (const Joint& joint : joints_) {
      for (int side = 0; side < 2 && joint.angle >= flatAngle; ++side) {
        std::array<Bulge, 2>& known = largest[panelOf(joint, side)];
        const Bulge bulge{joint.bulge, panelOf(joint, 1 - side)};
        Bulge& rival = known[known[0].second == bulge.second ? 0 : 1];
        rival = std::max(rival, bulge);
        if (known[1] > known[0]) std::swap(known[0], known[1]);
      }
    }
    std::erase_if(joints_, [&](const Joint& joint) {
      const auto otherBulge = [&](int side) {
        const std::array<Bulge, 2>& known = largest[panelOf(joint, side)];
        return known[known[0].second == panelOf(joint, 1 - side) ? 1 : 0].first;
      };
      return joint.angle >= flatAngle &&
             joint.bulge > mostBulgeRatio * std::max(otherBulge(0), otherBulge(1));
    });
    DisjointSets surfaces(facets_.size());
    for (const Joint& joint : joints_) surfaces.join(joint.sides[0] / 3, joint.sides[1] / 3);
    std::vector<int> counts(facets_.size());
    for (int facet = 0; facet < facets_.size(); ++facet)
      counts[surfaces.rootOf(facet)] += panels_.rootOf(facet) == facet ? 1 : 0;
    std::erase_if(joints_, [&](const Joint& joint) {
      return joint.angle >= flatAngle && counts[surfaces.rootOf(joint.sides[0] / 3)] < fewestPanels;
    });
  }

  /// For each fan: the least area of a panel that counts in it.
  std::vector<float> leastAreas(const std::vector<double>& areas) {
    std::vector<float> least(facets_.normals.size());
    for (int corner = 0; corner < sizeOf(least); ++corner) {
      const double area = areas[panels_.rootOf(corner / 3)];
      const bool hasSeveralFacets = area > (1 + 1e-9) * norm(facets_.areaOf(corner / 3));
      float& known = least[fans_.rootOf(corner)];
      if (hasSeveralFacets) known = std::max(known, static_cast<float>(area / planeRatio));
    }
    return least;
  }

  void setNormals() {
    facets_.normals.resize(3 * facets_.corners.size());
    std::vector<double> areas(facets_.size());
    for (int facet = 0; facet < facets_.size(); ++facet)
      areas[panels_.rootOf(facet)] += norm(facets_.areaOf(facet));
    const std::vector<float> least = leastAreas(areas);
    std::vector<Vec3> sums(facets_.normals.size());
    for (int corner = 0; corner < sizeOf(sums); ++corner) {
      const int facet = corner / 3;
      const int fan = fans_.rootOf(corner);
      if (areas[panels_.rootOf(facet)] < least[fan]) continue;
      const Vec3 a = facets_.corner(facet, corner + 1) - facets_.corner(facet, corner);
      const Vec3 b = facets_.corner(facet, corner + 2) - facets_.corner(facet, corner);
      const Vec3 term = (1 / (dot(a, a) * dot(b, b))) * cross(a, b);
      sums[fan] = sums[fan] + (dot(sums[fan], term) < 0 ? -1 : 1) * term;
    }
    for (int facet = 0; facet < facets_.size(); ++facet) {
      const Vec3 flat = normalized(facets_.areaOf(facet));
      Matrix3 normals;
      for (int k = 0; k < 3; ++k) {
        const Vec3 mean = normalized(sums[fans_.rootOf(3 * facet + k)]);
        // The tip of a cone has no normal.
        normals[k] = std::abs(dot(mean, flat)) > std::cos(smoothing_.creaseAngle)
                         ? (dot(mean, flat) > 0 ? 1 : -1) * mean
                         : flat;
      }
      setBend(facet, flat, normals);
    }
  }

  /// The curvature is the least-squares gradient of the normal along the facet's sides.
  void setBend(int facet, const Vec3& flat, const Matrix3& normals) {
    const bool isBent =
        std::ranges::any_of(normals, [&](const Vec3& n) { return norm(n - flat) > flatAngle; });
    facets_.bends.push_back(isBent ? sizeOf(facets_.curvatures) : -1);
    if (!isBent) return;
    Matrix3 changes{};
    Matrix3 squares{};
    for (int k = 0; k < 3; ++k) {
      facets_.normals[3 * facet + k] = SmoothFacets::stored(normals[k]);
      const Vec3 side = facets_.corner(facet, k + 1) - facets_.corner(facet, k);
      for (int a = 0; a < 3; ++a) {
        changes[a] = changes[a] + (normals[(k + 1) % 3][a] - normals[k][a]) * side;
        squares[a] = squares[a] + side[a] * side + dot(side, side) * flat[a] * flat;
      }
      squares[k][k] += smoothing_.shortest * smoothing_.shortest;
    }
    const Matrix3 gradient = changes * inverseOfSymmetric(squares);
    const Matrix3 mirrored = transposed(gradient);
    auto& curvature = facets_.curvatures.emplace_back();
    for (int a = 0; a < 3; ++a)
      curvature[a] = SmoothFacets::stored(0.5 * smoothing_.shortest * (gradient[a] + mirrored[a]));
  }

  SmoothFacets& facets_;
  const Smoothing& smoothing_;
  std::vector<Joint> joints_;
  DisjointSets panels_;
  /// Of corners.
  DisjointSets fans_;
};

}  // namespace

SmoothFacets findNormals(Facets facets, const Smoothing& smoothing) {
  SmoothFacets smooth{std::move(facets), {}, {}, {}};
  const NormalFinder finder(smooth, smoothing);
  return smooth;
}

}  // namespace cfmax
