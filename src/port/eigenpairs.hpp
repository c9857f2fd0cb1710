#pragma once

#include <Eigen/SparseCore>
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

/// At least `count` solutions of A·x = λ·B·x nearest to `shift`, by SLEPc's Krylov–Schur method with a direct
/// solver, on this process alone. One Krylov space can miss a copy of a multiple eigenvalue, so with
/// `findsCopies` it goes on from new starts until the next one is clearly farther. A complex pencil is solved
/// as a real one of twice the size.
Eigenpairs nearestEigenpairs(const SparseComplex& a, const SparseComplex& b, double shift, int count,
                             bool findsCopies);

}  // namespace cfmax
