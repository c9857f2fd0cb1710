#include "port/eigenpairs.hpp"
#include <slepceps.h>
#include <Eigen/Eigenvalues>
#include <numeric>
#include "port/shifted_inverse.hpp"
#include "support/error.hpp"
#include "support/hash.hpp"
#include "support/petsc.hpp"

namespace cfmax {
namespace {

constexpr double tightTolerance = 1e-11;
constexpr double probeTolerance = 1e-2;
/// An eigenvalue that a probe finds within this factor of the last wanted one's distance may be its copy.
constexpr double copyDistance = 1.03;
constexpr int mostProbes = 8;
constexpr int mostFalse = 128;
constexpr int spareVectors = 14;
constexpr int mostRestarts = 500;
/// Of a unit vector: less is left of it, beside those before, if it only repeats them.
constexpr double leastNewPart = 0.1;
/// What is left of one that repeats them exactly, as the second of a conjugate pair does.
constexpr double roundingPart = 1e-7;

/// Gathers an invariant subspace of (A − shift·B)⁻¹·B, piece by piece.
class SubspaceSearch {
 public:
  SubspaceSearch(const Pencil& pencil, double shift)
      : inverse_(pencil, shift),
        parts_(inverse_.parts()),
        size_(static_cast<PetscInt>(parts_ * pencil.b.cols())),
        unknowns_(pencil.a.rows()),
        shift_(shift) {
    checkPetsc(EPSCreate(PETSC_COMM_SELF, &solver_.handle));
    checkPetsc(EPSSetOptionsPrefix(solver_, "port_"));
    checkPetsc(EPSSetOperators(solver_, inverse_.matrix(), nullptr));
    checkPetsc(EPSSetProblemType(solver_, EPS_NHEP));
    checkPetsc(EPSSetWhichEigenpairs(solver_, EPS_LARGEST_MAGNITUDE));
    checkPetsc(EPSSetFromOptions(solver_));
  }

  [[nodiscard]] int parts() const { return parts_; }
  [[nodiscard]] int room() const { return static_cast<int>(size_) - sizeOf(basis_); }

  /// The nearest eigenvalues that are not in the subspace yet.
  std::vector<Complex> solve(int count, double tolerance) {
    std::vector<Vec> known(basis_.begin(), basis_.end());
    if (!known.empty()) checkPetsc(EPSSetDeflationSpace(solver_, sizeOf(known), known.data()));
    OwnedVec start = newVector();
    PetscScalar* entries = nullptr;
    checkPetsc(VecGetArray(start, &entries));
    for (PetscInt i = 0; i < size_; ++i)
      entries[i] = std::ldexp(static_cast<double>(mixBits(++draws_)), -64) - 0.5;
    checkPetsc(VecRestoreArray(start, &entries));
    checkPetsc(EPSSetInitialSpace(solver_, 1, &start.handle));
    checkPetsc(EPSSetDimensions(solver_, count, std::min(room(), 2 * count + spareVectors), PETSC_DEFAULT));
    checkPetsc(EPSSetTolerances(solver_, tolerance, mostRestarts));
    checkPetsc(EPSSolve(solver_));
    PetscInt converged = 0;
    checkPetsc(EPSGetConverged(solver_, &converged));
    std::vector<Complex> values;
    for (PetscInt k = 0; k < converged; ++k) {
      PetscScalar real = 0;
      PetscScalar imaginary = 0;
      checkPetsc(EPSGetEigenvalue(solver_, k, &real, &imaginary));
      values.push_back(shift_ + 1. / (Complex(real) + imaginaryUnit * Complex(imaginary)));
    }
    return values;
  }

  /// Adds the space of the last solve, which has found so many.
  void keep(int count) {
    // EPSGetInvariantSubspace refuses once SLEPc has turned a conjugate pair, so the basis is made here.
    for (PetscInt k = 0; k < count; ++k) {
      std::array vectors{newVector(), newVector()};
      checkPetsc(EPSGetEigenvector(solver_, k, vectors[0], vectors[1]));
      for (OwnedVec& vector : vectors) addToBasis(std::move(vector));
    }
  }

  /// Rayleigh–Ritz on the subspace, with a pivoted Gram–Schmidt that drops the conjugates of a complex
  /// pencil.
  Eigenpairs eigenpairs(const std::function<bool(Complex)>& isFalse) {
    Eigen::MatrixXcd vectors(size_ / parts_, basis_.size());
    Eigen::MatrixXcd images(unknowns_, vectors.cols());
    for (int k = 0; k < sizeOf(basis_); ++k) {
      vectors.col(k) = complexOf(basis_[k], vectors.rows());
      images.col(k) = complexOf(inverse_.wholeImageOf(basis_[k]), unknowns_);
    }
    int rank = 0;
    for (Eigen::Index pivot = 0; rank < vectors.cols(); ++rank) {
      const double length = vectors.rightCols(vectors.cols() - rank).colwise().norm().maxCoeff(&pivot);
      if (length < leastNewPart) break;
      for (Eigen::MatrixXcd* matrix : {&vectors, &images}) {
        matrix->col(rank).swap(matrix->col(rank + pivot));
        matrix->col(rank) /= length;
      }
      for (int k = rank + 1; k < vectors.cols(); ++k) {
        const Complex overlap = vectors.col(rank).dot(vectors.col(k));
        for (Eigen::MatrixXcd* matrix : {&vectors, &images}) matrix->col(k) -= overlap * matrix->col(rank);
      }
    }
    vectors.conservativeResize(Eigen::NoChange, rank);
    images.conservativeResize(Eigen::NoChange, rank);
    const Eigen::ComplexEigenSolver<Eigen::MatrixXcd> small(
        Eigen::MatrixXcd(vectors.adjoint() * Eigen::MatrixXcd(images.topRows(vectors.rows()))));
    Eigenpairs found{{}, Eigen::MatrixXcd(unknowns_, rank)};
    // Eigen sorts them by rising size, and the largest is nearest to the shift.
    for (int k = rank; k-- > 0;) {
      const Complex inverse = small.eigenvalues()[k];
      if (isFalse(shift_ + 1. / inverse)) continue;
      found.vectors.col(sizeOf(found.values)) =
          images * Eigen::VectorXcd(small.eigenvectors().col(k) / inverse);
      found.values.push_back(shift_ + 1. / inverse);
    }
    found.vectors.conservativeResize(Eigen::NoChange, sizeOf(found.values));
    return found;
  }

 private:
  void addToBasis(OwnedVec vector) {
    for (int pass = 0; pass < 2; ++pass) {
      for (const OwnedVec& known : basis_) {
        PetscScalar overlap = 0;
        checkPetsc(VecDot(vector, known, &overlap));
        checkPetsc(VecAXPY(vector, -overlap, known));
      }
    }
    PetscReal length = 0;
    checkPetsc(VecNormalize(vector, &length));
    if (length > roundingPart) basis_.push_back(std::move(vector));
  }

  [[nodiscard]] OwnedVec newVector() const {
    OwnedVec vector;
    checkPetsc(MatCreateVecs(inverse_.matrix(), &vector.handle, nullptr));
    return vector;
  }

  [[nodiscard]] Eigen::VectorXcd complexOf(Vec vector, Eigen::Index size) const {
    const PetscScalar* entries = nullptr;
    checkPetsc(VecGetArrayRead(vector, &entries));
    Eigen::VectorXcd values(size);
    for (Eigen::Index i = 0; i < values.size(); ++i)
      values[i] =
          Complex(entries[parts_ * i]) + (parts_ == 2 ? imaginaryUnit * Complex(entries[2 * i + 1]) : 0);
    checkPetsc(VecRestoreArrayRead(vector, &entries));
    return values;
  }

  ShiftedInverse inverse_;
  int parts_;
  PetscInt size_;
  Eigen::Index unknowns_;
  double shift_;
  Owned<EPS, EPSDestroy> solver_;
  std::vector<OwnedVec> basis_;
  std::uint64_t draws_ = 0;
};

}  // namespace

Eigenpairs nearestEigenpairs(const Pencil& pencil, const EigenSearch& wanted) {
  ensureSlepc();
  SubspaceSearch search(pencil, wanted.shift);
  int missing = search.parts() * wanted.count;
  int falseOnes = 0;
  double farthest = 0;
  // Once it deflates, SLEPc needs one vector more than the eigenvalues that it is asked for.
  for (int spare = 0; missing > 0 && search.room() > spare && falseOnes < search.parts() * mostFalse;
       spare = 1) {
    const int count = std::min(missing + falseOnes, search.room() - spare);
    const std::vector<Complex> values = search.solve(count, tightTolerance);
    if (sizeOf(values) < count)
      fail("the search for its modes does not converge; check that the window holds a guide");
    search.keep(sizeOf(values));
    for (const Complex value : values) {
      if (wanted.isFalse(value)) {
        ++falseOnes;
      } else if (missing-- > 0) {
        farthest = std::abs(value - wanted.shift);
      }
    }
  }
  double next = -infinity;
  for (int probe = 0; probe < mostProbes && wanted.findsCopies && search.room() > 2; ++probe) {
    const std::vector<Complex> rough = search.solve(1, probeTolerance);
    if (rough.empty()) break;
    const bool isFalse = wanted.isFalse(rough[0]);
    if (!isFalse) next = rough[0].real();
    if (std::abs(rough[0] - wanted.shift) > copyDistance * farthest && !(isFalse && wanted.findsNext)) break;
    search.keep(sizeOf(search.solve(search.parts(), tightTolerance)));
  }
  Eigenpairs found = search.eigenpairs(wanted.isFalse);
  found.next = next;
  return found;
}

}  // namespace cfmax
