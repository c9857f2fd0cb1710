#pragma once

#include "port/eigenpairs.hpp"
#include "port/section.hpp"

namespace cfmax {

/// The modes of a section at one frequency. With the fields along the guide eliminated,
///     s·h = R⁻¹·N·d  and  s·e = R⁻¹·N·b,   where e = X·d, h = Y·b, and s is the stencil's symbol of β.
/// So λ = s² is an eigenvalue of a pencil in d alone, which has no spurious solutions at 0.
class ModeSolver {
 public:
  /// Beside a conductor the difference along the guide is of second order, so R depends a little on β. It is
  /// taken at the eigenvalue `guess`.
  ModeSolver(const Section& section, double omega, double guess);

  /// True if a solve with this guess is right for that eigenvalue too.
  [[nodiscard]] bool holdsFor(double eigenvalue) const;
  /// By falling index, with the vectors in the layout of `ModeBand`; see `nearestEigenpairs`.
  [[nodiscard]] Eigenpairs solve(int count, bool findsCopies) const;

 private:
  void assemble(Field field);

  const Section& section_;
  double omega_;
  double guess_;
  bool dependsOnGuess_ = false;
  /// By field: X or Y; R⁻¹·N; and what gives the other field along the guide.
  std::array<SparseComplex, 2> gains_;
  std::array<SparseComplex, 2> steps_;
  std::array<SparseComplex, 2> curls_;
};

}  // namespace cfmax
