#pragma once

#include "grid/block.hpp"
#include "grid/node_exchange.hpp"
#include "stepping/coefficients.hpp"

namespace cfmax {

/// The part of one field's step that couplings make. A sweep applies the diagonals of X and S alone; what it
/// has changed, over the gain, is the change of the flux density, and the rest of X then acts on that.
///
/// With loss, leapfrog needs (X⁻¹ + SΔt/2)⁻¹. Its entries are taken as X_ab/((1 + a_a)(1 + a_b)), with
/// a = loss·Δt/2, which is symmetric and right to first order in the couplings.
/// All methods that are not const are collective.
class Mixing {
 public:
  Mixing(const Subdomain& subdomain, const Coefficients& coefficients, const std::vector<Coupling>& couplings,
         Field field, const Clock& clock);

  /// True if any rank has a coupling of this field.
  [[nodiscard]] bool isActive() const { return isActive_; }

  /// Before a sweep that takes `start` on by `dt`, with the loss of `rated`.
  void remember(const FieldParts& start, const FieldParts& rated, double dt);
  /// After it. It keeps the images of the nodes up too. `isState` says that these are the stepper's fields.
  void apply(const FieldParts& parts, bool isState);

  /// The owned nodes that are coupled.
  [[nodiscard]] std::span<const Node> nodes() const { return nodes_; }
  /// Of the arrays over the nodes, from one part to the next.
  [[nodiscard]] std::size_t partStride() const { return list_.size(); }
  /// For each: X⁻¹·u − u/gain, which the energy needs. Once found, the steps keep it up where they can.
  [[nodiscard]] const std::vector<double>& excess(const FieldParts& state);
  /// After `excess`: what this rank's part of u·X⁻¹·u has beyond it, where it is not exact.
  [[nodiscard]] double remainder() const { return remainder_; }
  /// The state has changed other than by a step.
  void forgetExcess() {
    excess_.clear();
    remainder_ = 0;
  }

  [[nodiscard]] Traffic traffic() const { return list_.traffic(); }
  /// The cost of a step, counted in plain cells.
  [[nodiscard]] double work() const { return workPerCoupling * static_cast<double>(columns_.size()); }

 private:
  static constexpr double workPerCoupling = 0.15;

  struct Copy {
    std::ptrdiff_t from;
    std::ptrdiff_t to;
    double sign;
  };

  /// Calls use(row, Σ weight·value) for each row of one part.
  template <class Use>
  void forEachProduct(const std::vector<double>& weights, const double* value, Use use) const;

  /// With loss the steps keep the excess up only nearly. Conjugate gradients mend that.
  void refineExcess(const FieldParts& state);

  const Communicator* comm_;
  bool isActive_ = false;
  bool hasLoss_ = false;
  /// True if the step takes X itself, so that the flux density follows from it.
  bool keepsExcess_ = true;
  /// Every row has this many entries.
  int width_ = 0;
  std::vector<Node> nodes_;
  GhostedList list_;
  std::vector<std::ptrdiff_t> offsets_;
  std::vector<Copy> images_;
  /// By row: 1/gain, and 1/(1 + a).
  std::vector<double> masses_;
  std::vector<double> scales_;
  /// By row: the part of its cell that is inside the walls.
  std::vector<double> volumes_;
  std::vector<int> columns_;
  std::vector<double> gains_;
  std::vector<double> losses_;

  std::vector<double> before_;
  /// What the couplings of S add to each node.
  std::vector<double> lost_;
  std::vector<double> shared_;
  std::vector<double> excess_;
  double remainder_ = 0;
};

}  // namespace cfmax
