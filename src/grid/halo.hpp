#pragma once

#include <memory>

#include "grid/block.hpp"
#include "grid/mailbox.hpp"
#include "grid/wall_copies.hpp"

namespace cfmax {

/// The exchange that fills the `haloWidth` nodes around a rank's own. It follows the DMDA's ghost graph.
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
  class Forest;

  void createForests();

  const Subdomain& subdomain_;
  std::vector<std::unique_ptr<Forest>> forests_;
  /// By slot.
  std::vector<WallCopies> copies_;
  Traffic traffic_;
};

}  // namespace cfmax
