#include "material/materials.hpp"

#include "material/conservative.hpp"
#include "material/corner_fit.hpp"
#include "material/damping_limit.hpp"
#include "material/fitted_surfaces.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// Obstacles are looked for this many cells around each patch's centre.
constexpr double inspectedReach = 2.6;
/// No neighbourhood sees a surface from farther than this many cells from its crossings.
constexpr double farthestSeen = 7;
/// A corner accounts for all that is found this near to it.
constexpr double explainedByCorner = 3;

/// A surface that cannot be fitted, and the first reason why.
struct Veto {
  SurfaceId surface;
  Finding finding;
};

/// Patches see both of these surfaces, so they must be treated alike.
struct Tie {
  SurfaceId one;
  SurfaceId other;
  Vec3 place;
};

std::string explanation(Obstacle obstacle, int dim) {
  switch (obstacle) {
    case Obstacle::Corner:
      return dim == 3 ? "it has an edge or corner"
                      : fmt::format(
                            "it has a corner that the corner fit cannot take (that needs lossless media, and "
                            "straight sides with nothing else for {:.0f} cells)",
                            2 * cornerZone + 1);
    case Obstacle::TightCurve:
      return "it curves too tightly for the cells";
    case Obstacle::ThinLayer:
      return "it is too near another surface";
    case Obstacle::AbsorbingLayer:
      return "it runs into the absorbing layer";
    case Obstacle::PoorFit:
      return "too few nodes lie beside it";
    default:
      return "it lies beside a surface that is treated so";
  }
}

class Closure {
 public:
  Closure(const CorrectionContext& context, MaterialPlan& plan)
      : context_(context),
        grid_(context.grid()),
        comm_(context.subdomain.comm()),
        plan_(plan),
        hasData_(hasData(context.problem)),
        survey_(comm_.makeTogether([&] { return Survey(context.problem, context.subdomain, plan); })) {}

  void close(const RegionMap& regions, const std::vector<IncidentWave>& waves,
             const std::function<void(const MaterialPlan&)>& beforeFits, Forcing& forcing) {
    comm_.together([&] { inspect(); });
    settleCorners();
    agree();
    beforeFits(plan_);
    std::vector<std::optional<PatchFit>> fits;
    comm_.together([&] {
      for (int s = 0; s < sizeOf(survey_.sites); ++s) fits.push_back(fit(s));
    });
    agree();
    inverses_.clear();
    std::vector<PatchFit> kept;
    comm_.together([&] {
      for (int s = 0; s < sizeOf(fits); ++s) {
        if (!fits[s] || !isFitted(surfacesBySite_[s])) continue;
        cutLinks(survey_.sites[s], regions, forcing.edits);
        kept.push_back(std::move(fits[s]).value());
      }
    });
    limitDamping(context_, kept);
    comm_.together([&] {
      std::map<std::pair<Focus, bool>, std::vector<PatchFit>> groups;
      for (PatchFit& fit : kept)
        groups[{fit.focus, fit.coupled && context_.clock.isLeapfrog}].push_back(std::move(fit));
      for (auto& [kind, group] : groups)
        forcing.sources.push_back(
            makeFittedSurfaces(context_, tables_[kind.first], std::move(group), waves, forcing.nodes));
      addConservativeEdits(context_, regions, survey_, plan_, forcing.edits);
    });
    std::erase_if(corners_, [&](const Corner& corner) { return !isFitted(surfacesOf(corner)); });
    addCornerFits(context_, corners_, waves, forcing);
  }

 private:
  [[nodiscard]] Neighbourhood neighbourhoodOf(const Site& site, Focus focus) const {
    return {context_.problem, grid_, site.centre, FitRules::of(grid_.dim(), focus).radius};
  }

  [[nodiscard]] Focus focusOf(const Site& site) const {
    if (grid_.dim() == 3) return Wide;
    return std::ranges::all_of(neighbourhoodOf(site, Narrow).sheets(), isConductor) ? Narrow : Wide;
  }

  const PatchTables& tablesOf(Focus focus) {
    std::shared_ptr<const PatchTables>& tables = tables_[focus];
    if (!tables) tables = std::make_shared<PatchTables>(context_, focus);
    return *tables;
  }

  [[nodiscard]] bool isFitted(const std::set<SurfaceId>& surfaces) const {
    return std::none_of(surfaces.begin(), surfaces.end(),
                        [&](const SurfaceId& s) { return plan_.isConservative(s); });
  }

  [[nodiscard]] std::set<SurfaceId> surfacesOf(const Corner& corner) const {
    std::set<SurfaceId> surfaces;
    for (std::size_t k = 0; k < corner.sectors.size(); ++k) {
      const auto [outer, inner] =
          std::minmax(corner.sectors[k].second, corner.sectors[(k + 1) % corner.sectors.size()].second);
      if (plan_.isMaterial({inner, outer})) surfaces.insert({inner, outer});
    }
    return surfaces;
  }

  void veto(const std::set<SurfaceId>& surfaces, const Finding& finding) {
    for (const SurfaceId& surface : surfaces) {
      const auto key = [](const Finding& f) { return std::pair(f.obstacle, f.place); };
      const auto [entry, isNew] = vetoes_.try_emplace(surface, finding);
      if (key(finding) < key(entry->second)) entry->second = finding;
    }
  }

  /// Of the places from which a patch may see each.
  [[nodiscard]] std::map<SurfaceId, Box> boundsOfSurfaces() const {
    std::map<SurfaceId, Box> bounds;
    for (const auto& [surface, places] : survey_.crossings) {
      for (const Vec3& place : places) {
        const Box seen = Box::around(place, farthestSeen * grid_.largestSpacing());
        Box& box = bounds.try_emplace(surface, seen).first->second;
        for (int a = 0; a < grid_.dim(); ++a) {
          box.min[a] = std::min(box.min[a], seen.min[a]);
          box.max[a] = std::max(box.max[a], seen.max[a]);
        }
      }
    }
    return bounds;
  }

  /// The surfaces near a site, if nothing that it finds can change their fate or the reason given: all have
  /// an edge at a lower x. Else none.
  [[nodiscard]] std::set<SurfaceId> settledSurfaces(const Site& site,
                                                    const std::map<SurfaceId, Box>& bounds) const {
    const Vec3 centre = grid_.position({DivH, site.centre});
    const double reach = inspectedReach * grid_.spacing(0);
    if (!grid_.hasWalls(0) && centre[0] + reach >= grid_.domain().box.max[0]) return {};
    std::set<SurfaceId> surfaces;
    for (const auto& [surface, box] : bounds) {
      bool isNear = true;
      for (int a = 0; a < grid_.dim(); ++a)
        isNear = isNear && box.min[a] <= centre[a] && centre[a] <= box.max[a];
      if (!isNear) continue;
      const auto found = vetoes_.find(surface);
      if (found == vetoes_.end() || found->second.obstacle != Obstacle::Corner ||
          found->second.place[0] >= centre[0] - reach)
        return {};
      surfaces.insert(surface);
    }
    return surfaces;
  }

  void inspect() {
    for (const auto& [surface, place] : survey_.unserved) veto({surface}, {Obstacle::PoorFit, place});
    const std::map<SurfaceId, Box> bounds = boundsOfSurfaces();
    for (const Site& site : survey_.sites) {
      const Focus focus = focusBySite_.emplace_back(focusOf(site));
      std::vector<Finding>& findings = findingsBySite_.emplace_back();
      std::set<SurfaceId>& surfaces = surfacesBySite_.emplace_back(settledSurfaces(site, bounds));
      if (!surfaces.empty()) continue;
      const Neighbourhood around = neighbourhoodOf(site, focus);
      for (const CutLink& link : site.links) surfaces.insert(link.surface);
      for (const Pieces::Contact& contact : around.pieces().contacts()) {
        if (plan_.isMaterial(SurfaceId::between(contact.crossing)))
          surfaces.insert(SurfaceId::between(contact.crossing));
      }
      for (const SurfaceId& surface : surfaces)
        ties_.try_emplace({*surfaces.begin(), surface}, around.centre());
      for (const Finding& finding : around.obstacles(inspectedReach)) {
        const auto isLike = [&](const Finding& f) {
          return f.obstacle == finding.obstacle && cellsApart(grid_, f.place, finding.place) < sameTip;
        };
        if (std::none_of(findings.begin(), findings.end(), isLike)) findings.push_back(finding);
      }
      for (const Finding& finding : findings) {
        if (grid_.dim() == 3) veto(surfaces, {finding.obstacle, canonicalPlace(grid_, finding.place)});
      }
    }
  }

  /// Finds the tips that can have a corner fit, and vetoes what they do not account for.
  void settleCorners() {
    std::vector<Vec3> tips;
    for (const std::vector<Finding>& findings : findingsBySite_) {
      for (const Finding& finding : findings) {
        if (finding.obstacle == Obstacle::Corner && grid_.dim() == 2) tips.push_back(finding.place);
      }
    }
    corners_ = findCorners(context_, tips);
    tips.clear();
    for (const Corner& corner : corners_) tips.push_back(corner.tip);
    tips_ = comm_.concatenate(tips);
    for (int s = 0; s < sizeOf(survey_.sites); ++s) {
      for (const Finding& finding : findingsBySite_[s]) {
        const double excuse = finding.obstacle == Obstacle::Corner ? explainedByCorner : cornerZone;
        const Vec3 place = canonicalPlace(grid_, finding.place);
        if (cellsToCorner(place) > excuse) veto(surfacesBySite_[s], {finding.obstacle, place});
      }
    }
  }

  [[nodiscard]] double cellsToCorner(const Vec3& point) const {
    double nearest = infinity;
    for (const Vec3& tip : tips_) nearest = std::min(nearest, cellsApart(grid_, tip, point));
    return nearest;
  }

  std::optional<PatchFit> fit(int number) {
    Site& site = survey_.sites[number];
    std::erase_if(site.links, [&](const CutLink& link) {
      return cellsToCorner(grid_.position(link.target)) < cornerZone;
    });
    const Vec3 centre = grid_.position({DivH, site.centre});
    const bool damps = cellsToCorner(centre) > cornerZone + 1;
    if (!isFitted(surfacesBySite_[number]) || (!damps && site.links.empty())) return std::nullopt;
    // Made anew, since the neighbourhoods of all sites would not fit in memory.
    const Neighbourhood around = neighbourhoodOf(site, focusBySite_[number]);
    std::optional<PatchFit> result =
        fitPatch(context_, tablesOf(focusBySite_[number]), site, around, inverses_);
    if (!result) veto(surfacesBySite_[number], {Obstacle::PoorFit, centre});
    // The points of the surface are large, and only data need them again.
    if (result && !hasData_) result->sheets.clear();
    if (result && !damps) result->dampingRate = 0;
    return result;
  }

  /// Makes the vetoes of all ranks known to all, and spreads them to the surfaces tied to them.
  void agree() {
    std::vector<Veto> vetoes;
    std::vector<Tie> ties;
    vetoes.reserve(vetoes_.size());
    for (const auto& [surface, finding] : vetoes_) vetoes.push_back({surface, finding});
    for (const auto& [pair, place] : ties_) {
      if (pair.first != pair.second) ties.push_back({pair.first, pair.second, place});
    }
    for (const Veto& known : comm_.concatenate(vetoes)) veto({known.surface}, known.finding);
    ties = comm_.concatenate(ties);
    for (std::size_t before = 0; before != vetoes_.size();) {
      before = vetoes_.size();
      for (const Tie& tie : ties) {
        if (vetoes_.contains(tie.one) || vetoes_.contains(tie.other))
          veto({tie.one, tie.other}, {Obstacle::Neighbour, tie.place});
      }
    }
    comm_.together([&] {
      for (const auto& [surface, finding] : vetoes_) {
        if (!plan_.isConservative(surface)) fallBack(surface, finding);
      }
    });
  }

  void fallBack(const SurfaceId& surface, const Finding& finding) {
    const Region& inner = context_.problem.regions[surface.inner];
    const Region& outer = context_.problem.regions[surface.outer];
    const std::string reason = fmt::format("near {} {}", formatPoint(finding.place, grid_.dim()),
                                           explanation(finding.obstacle, grid_.dim()));
    if ((inner.medium.conductor || outer.medium.conductor) && !allZero(context_.data.tangential(surface))) {
      refuse(
          "{}: data on a conductor need a smooth, resolved surface, but {}; smooth it, or use at least {} "
          "cells along x",
          inner.origin, reason, 2 * grid_.cells()[0]);
    }
    plan_.makeConservative(surface);
    plan_.warn(fmt::format(
        "{}: its surface against {} falls back to the energy-conserving scheme of lower order, because {}",
        inner.origin, outer.name, reason));
  }

  /// The plain stencil must not read what the fit stands in for. In a conductor it reads zero anyway.
  void cutLinks(const Site& site, const RegionMap& regions, Edits& edits) const {
    for (const CutLink& link : site.links) {
      if (context_.problem.regions[regions.at(link.source)].medium.conductor) continue;
      edits.stencil.push_back({grid_.fold(link.target).node, link.axis,
                               link.source.index[link.axis] - link.target.index[link.axis], -link.weight});
    }
  }

  const CorrectionContext& context_;
  const Grid& grid_;
  const Communicator& comm_;
  MaterialPlan& plan_;
  bool hasData_;
  Survey survey_;
  std::map<Focus, std::shared_ptr<const PatchTables>> tables_;
  KnownInverses inverses_;
  std::vector<Focus> focusBySite_;
  std::vector<std::set<SurfaceId>> surfacesBySite_;
  std::vector<std::vector<Finding>> findingsBySite_;
  std::map<SurfaceId, Finding> vetoes_;
  std::map<std::pair<SurfaceId, SurfaceId>, Vec3> ties_;
  /// This rank's corners, and the tips of those of all ranks.
  std::vector<Corner> corners_;
  std::vector<Vec3> tips_;
};

}  // namespace

MaterialPlan closeMaterials(const CorrectionContext& context, const RegionMap& regions,
                            const std::vector<IncidentWave>& waves,
                            const std::function<void(const MaterialPlan&)>& beforeFits, Forcing& forcing) {
  MaterialPlan plan(context.problem);
  const std::vector<Region>& all = context.problem.regions;
  if (std::any_of(all.begin(), all.end(),
                  [&](const Region& region) { return region.medium != all[0].medium; })) {
    Closure(context, plan).close(regions, waves, beforeFits, forcing);
  }
  return plan;
}

double materialWork(const Problem& problem, int sides) {
  if (problem.scheme.stepper != StepperKind::Leapfrog) return sides * (problem.dim() == 2 ? 450 : 270);
  // A patch costs about the same, but a cell much less.
  return sides * (problem.dim() == 2 ? 600 : 900) * (problem.scheme.precision == Precision::Single ? 1.8 : 1);
}
double materialBytes(int dim, int sides) {
  return dim == 2 ? 4e3 * (1 + sides * sides) : 1e4 + 1.9e4 * sides * sides;
}

}  // namespace cfmax
