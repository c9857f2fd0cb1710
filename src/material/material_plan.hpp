#pragma once

#include <set>

#include "correction/known_jumps.hpp"

namespace cfmax {

/// How each surface between unequal media is treated. The same on all ranks.
class MaterialPlan {
 public:
  explicit MaterialPlan(const Problem& problem) : problem_(&problem) {}

  /// True between unequal media, unless both are conductors.
  [[nodiscard]] bool isMaterial(const SurfaceId& surface) const {
    if (surface.isWall()) return false;
    const Medium& inner = problem_->regions[surface.inner].medium;
    const Medium& outer = problem_->regions[surface.outer].medium;
    return inner != outer && !(inner.conductor && outer.conductor);
  }
  /// True where the energy-conserving scheme of lower order stands in for the fits.
  [[nodiscard]] bool isConservative(const SurfaceId& surface) const {
    return conservative_.contains(surface);
  }
  [[nodiscard]] bool isFitted(const SurfaceId& surface) const {
    return isMaterial(surface) && !isConservative(surface);
  }
  /// True if that scheme cuts cells at a conductor.
  [[nodiscard]] bool cutsCells() const {
    return std::ranges::any_of(conservative_, [&](const SurfaceId& s) {
      return problem_->regions[s.inner].medium.conductor || problem_->regions[s.outer].medium.conductor;
    });
  }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

  void makeConservative(const SurfaceId& surface) { conservative_.insert(surface); }
  void warn(std::string text) { warnings_.push_back(std::move(text)); }

 private:
  const Problem* problem_;
  std::set<SurfaceId> conservative_;
  std::vector<std::string> warnings_;
};

}  // namespace cfmax
