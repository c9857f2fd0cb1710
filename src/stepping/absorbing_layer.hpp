#pragma once

#include "grid/clock.hpp"
#include "grid/node_exchange.hpp"
#include "grid/wall_copies.hpp"
#include "stepping/layer_profile.hpp"
#include "stepping/row_table.hpp"

namespace cfmax {

/// A perfectly matched layer by auxiliary equations. Along its axis ∂ becomes ∂/(1 + σ/(α + ∂/∂t)):
///     ∂u/∂t gains gain·ψ,    ∂ψ/∂t = −(σ + α)·ψ − σ·(that term of the curl).
/// ψ is stored only where σ is not zero.
class AbsorbingLayer {
 public:
  /// The ψ of one term of one component's curl, on one side of the grid.
  struct Lining {
    Component component;
    int partial;
    int axis;
    int side;
    /// The stored nodes, with this rank's halo; whole vectors along x.
    IndexBox box;
    /// Where the lining starts in the array of all.
    std::ptrdiff_t start;
    /// σ and σ + α, from box.begin along the axis.
    std::vector<double> sigma;
    std::vector<double> decay;

    [[nodiscard]] std::ptrdiff_t offset(const Index3& i) const {
      return start + i[0] - box.begin[0] +
             std::ptrdiff_t{box.extent(0)} *
                 (i[1] - box.begin[1] + std::ptrdiff_t{box.extent(1)} * (i[2] - box.begin[2]));
    }
  };

  /// Collective.
  AbsorbingLayer(const Problem& problem, const Subdomain& subdomain, double lowestFrequency,
                 const Clock& clock);

  /// The cost of one ψ, in plain cells.
  static double workPerNode(const Grid& grid) { return grid.dim() == 2 ? 0.6 : 0.25; }

  /// The same list on every rank; a lining that this rank does not touch has an empty box.
  [[nodiscard]] const std::vector<Lining>& linings() const { return linings_; }
  /// The nodes of the whole grid that a lining stands for.
  [[nodiscard]] IndexBox nodesOf(const Lining& lining) const;
  /// Of the array that holds all linings, which is the stepper's.
  [[nodiscard]] std::ptrdiff_t size() const { return size_; }

  /// Fills the linings' halo.
  void startExchange(const Numbers& psi);
  void finishExchange(const Numbers& psi);
  [[nodiscard]] Traffic traffic() const;

 private:
  /// The ψ of the halo that other ranks own.
  struct Ghosts {
    NodeGather gather;
    std::vector<std::ptrdiff_t> places;
  };

  void addSheets(int axis, int side, const LayerProfile& profile);
  [[nodiscard]] Ghosts planGhosts(int axis, int side) const;

  const Problem& problem_;
  const Subdomain& subdomain_;
  std::vector<Lining> linings_;
  std::vector<WallCopies> copies_;
  std::ptrdiff_t size_ = 0;

  std::vector<Ghosts> ghosts_;
};

}  // namespace cfmax
