#pragma once

#include <Eigen/SparseCore>
#include <functional>
#include <vector>
#include "support/complex.hpp"

namespace cfmax {

using SparseComplex = Eigen::SparseMatrix<Complex, Eigen::RowMajor>;

struct Eigenpairs {
  /// By their distance from the shift. The vectors are the columns.
  std::vector<Complex> values;
  Eigen::MatrixXcd vectors;
  /// The next eigenvalue, to a per cent of that distance; −∞ if it was not looked for.
  double next = -infinity;
};

/// A·x = λ·B·x. B may have fewer columns than A, and is zero beyond them.
struct Pencil {
  SparseComplex a;
  SparseComplex b;
};

struct EigenSearch {
  double shift;
  int count;
  /// One Krylov space can miss a copy of a multiple eigenvalue, so with this the search goes on from new
  /// starts until the next one is clearly farther.
  bool findsCopies = false;
  /// With `findsCopies`: it also goes on past false eigenvalues, to give `Eigenpairs::next`.
  bool findsNext = false;
  /// False eigenvalues do not count, and are left out.
  std::function<bool(Complex)> isFalse;
};

/// The solutions nearest to the shift, by SLEPc's Krylov–Schur method with a direct solver, on this process
/// alone. There are at least `count`, unless over a hundred false ones are nearer. A complex pencil is solved
/// as a real one of twice the size.
Eigenpairs nearestEigenpairs(const Pencil& pencil, const EigenSearch& wanted);

}  // namespace cfmax
