#include <map>
#include "geometry/mesh/facets.hpp"

namespace cfmax {
namespace {

/// Relative to the mesh's distance from the origin, or its size: solids that are this near touch, as far as
/// single precision can tell.
constexpr double touchingGap = 2e-7;

class Mesh final : public Shape {
 public:
  Mesh(Facets facets, const Smoothing& smoothing)
      : facets_(findNormals(std::move(facets), smoothing)), shortest_(smoothing.shortest) {
    refine(facets_, smoothing);
    tree_ = facets_.tree();
    gap_ = std::min(smoothing.tolerance, touchingGap * std::max(norm(bounds().min), norm(bounds().max)));
  }

  [[nodiscard]] std::vector<Span> spans(const Line& line) const override {
    const std::vector<Piercing> hits =
        pierce(facets_, tree_, {line.axis, line.through, line.from, line.to + 2 * gap_});
    std::vector<Span> found;
    // By solid: where the line has entered it.
    std::map<int, const Piercing*> entries;
    for (const Piercing& hit : hits) {
      if (hit.at > line.to + 2 * gap_) break;
      const auto [entry, isNew] = entries.try_emplace(facets_.solids[hit.facet], &hit);
      if (isNew) continue;
      const Piercing& first = *entry->second;
      if (hit.at >= line.from - 2 * gap_)
        found.push_back({first.at, hit.at, surfaceAt(line, first, -1), surfaceAt(line, hit, 1)});
      entries.erase(entry);
    }
    for (const auto& entry : entries)
      found.push_back({entry.second->at, infinity, surfaceAt(line, *entry.second, -1), {}});
    // Facets that cancel, as where two bodies share a face, leave neither a sheet nor a crack.
    found = merged(std::move(found), gap_);
    std::erase_if(found, [&](const Span& span) { return span.to - span.from <= gap_; });
    return found;
  }

  [[nodiscard]] Box bounds() const override { return tree_.bounds(); }

  /// Flat facets get Gauss points of their own.
  [[nodiscard]] std::vector<SurfacePoint> quadrature(const QuadratureRequest& request) const override {
    if (!facets_.curvatures.empty()) return Shape::quadrature(request);
    std::vector<SurfacePoint> points;
    for (int facet = 0; facet < facets_.size(); ++facet) {
      const Vec3 area = outwardArea(facet);
      if (norm(area) == 0) continue;
      const Vec3& tip = facets_.corner(facet, 0);
      const Vec3 side = facets_.corner(facet, 1) - tip;
      const Vec3 base = facets_.corner(facet, 2) - facets_.corner(facet, 1);
      for (const QuadraturePoint& r :
           panelRule(0, 1, request.spacing / std::max(norm(side), norm(side + base)))) {
        for (const QuadraturePoint& s : panelRule(0, 1, request.spacing / (r.at * norm(base))))
          points.push_back({tip + r.at * (side + s.at * base),
                            normalized(area),
                            {},
                            norm(area) * r.at * r.weight * s.weight});
      }
    }
    return points;
  }

 private:
  /// `sense` is that of the outward normal along the line.
  [[nodiscard]] SurfacePoint surfaceAt(const Line& line, const Piercing& hit, double sense) const {
    SurfacePoint point{line.at(hit.at), facets_.areaOf(hit.facet)};
    if (norm(point.normal) == 0) return {point.position, sense * unitVector(line.axis)};
    const bool isReversed = sense * point.normal[line.axis] < 0;
    if (const int bend = facets_.bends[hit.facet]; bend >= 0) {
      point.normal = {};
      for (int k = 0; k < 3; ++k) {
        point.normal = point.normal + hit.shares[k] * facets_.normalAt(3 * hit.facet + k);
        const SmoothFacets::Stored& row = facets_.curvatures[bend][k];
        point.curvature[k] = (1 / shortest_) * Vec3(row[0], row[1], row[2]);
      }
      point = implicitSurfacePoint(point.position, normalized(point.normal), point.curvature);
    }
    point.normal = normalized(point.normal);
    return isReversed ? flipped(point) : point;
  }

  /// Zero for a facet that is no surface.
  [[nodiscard]] Vec3 outwardArea(int facet) const {
    const Vec3 area = facets_.areaOf(facet);
    const int axis = longestAxis(area);
    const double at = facets_.centreOf(facet)[axis];
    for (const Span& span : spans({axis, facets_.centreOf(facet), at, at})) {
      if (std::abs(span.from - at) <= gap_) return (area[axis] < 0 ? 1 : -1) * area;
      if (std::abs(span.to - at) <= gap_) return (area[axis] > 0 ? 1 : -1) * area;
    }
    return {};
  }

  SmoothFacets facets_;
  double shortest_;
  BoxTree tree_;
  double gap_;
};

}  // namespace

ShapePointer makeMesh(Facets facets, const Smoothing& smoothing) {
  return std::make_shared<Mesh>(std::move(facets), smoothing);
}

}  // namespace cfmax
