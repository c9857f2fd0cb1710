#pragma once

#include <memory>

#include "grid/block.hpp"
#include "grid/mailbox.hpp"
#include "grid/subdomain.hpp"

namespace cfmax {

/// The DMDA of the grid, and the exchange that fills the `haloWidth` nodes around a rank's own.
class Halo {
 public:
  /// Collective.
  explicit Halo(const Subdomain& subdomain);
  Halo(const Halo&) = delete;
  Halo& operator=(const Halo&) = delete;
  ~Halo();

  /// Between the two calls the owned nodes may be read, but not changed.
  void start(Fields& fields);
  void finish(Fields& fields);
  [[nodiscard]] Traffic traffic() const { return traffic_; }

 private:
  struct Petsc;
  /// A plane of the halo that is a copy or a mirror image of another on this rank.
  struct PlaneCopy {
    int to;
    int from;
    double sign;
  };

  [[nodiscard]] std::vector<int> findNeighbours() const;
  void createStarForest(const std::vector<int>& neighbours);
  [[nodiscard]] bool wrapsOntoItself(int axis) const;
  void planLocalCopies();
  void copyPlanes(Fields& fields, Component c, int axis) const;

  const Subdomain& subdomain_;
  std::unique_ptr<Petsc> petsc_;
  std::array<std::array<std::vector<PlaneCopy>, 3>, componentCount> copies_;
  Traffic traffic_;
};

}  // namespace cfmax
