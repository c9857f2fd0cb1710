#include "port/eigenpairs.hpp"
#include <slepceps.h>
#include <Eigen/Eigenvalues>
#include <numeric>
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
constexpr int spareVectors = 14;
constexpr int mostRestarts = 500;
/// Of a unit vector: less is left of it, beside those before, if it only repeats them.
constexpr double leastNewPart = 0.1;
/// What is left of one that repeats them exactly, as the second of a conjugate pair does.
constexpr double roundingPart = 1e-7;

template <class Handle, PetscErrorCode (*Destroy)(Handle*)>
struct Owned {
  Owned() = default;
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  Owned(Owned&& other) noexcept : handle(std::exchange(other.handle, nullptr)) {}
  ~Owned() { Destroy(&handle); }
  operator Handle() const { return handle; }

  Handle handle = nullptr;
};
using OwnedVec = Owned<Vec, VecDestroy>;
using OwnedMat = Owned<Mat, MatDestroy>;

/// With two parts, each entry becomes the block [re −im; im re].
OwnedMat realMatrix(const SparseComplex& matrix, int parts) {
  std::vector<PetscInt> starts{0};
  std::vector<PetscInt> columns;
  std::vector<PetscScalar> values;
  for (int row = 0; row < parts * matrix.rows(); ++row) {
    for (SparseComplex::InnerIterator entry(matrix, row / parts); entry; ++entry) {
      for (int part = 0; part < parts; ++part) {
        const double value =
            part == row % parts ? entry.value().real() : (part == 0 ? 1 : -1) * entry.value().imag();
        if (value == 0 && part != row % parts) continue;
        columns.push_back(static_cast<PetscInt>(parts * entry.col() + part));
        values.emplace_back(value);
      }
    }
    starts.push_back(sizeOf(columns));
  }
  OwnedMat real;
  const PetscInt size = sizeOf(starts) - 1;
  checkPetsc(MatCreate(PETSC_COMM_SELF, &real.handle));
  checkPetsc(MatSetSizes(real, size, size, size, size));
  checkPetsc(MatSetType(real, MATSEQAIJ));
  checkPetsc(MatSeqAIJSetPreallocationCSR(real, starts.data(), columns.data(), values.data()));
  return real;
}

/// Gathers an invariant subspace of (A − shift·B)⁻¹·B, piece by piece.
class SubspaceSearch {
 public:
  SubspaceSearch(const SparseComplex& a, const SparseComplex& b, double shift)
      : parts_(a.coeffs().imag().isZero(0) && b.coeffs().imag().isZero(0) ? 1 : 2),
        size_(static_cast<PetscInt>(parts_ * a.rows())),
        shift_(shift),
        a_(realMatrix(a, parts_)),
        b_(realMatrix(b, parts_)) {
    checkPetsc(EPSCreate(PETSC_COMM_SELF, &solver_.handle));
    checkPetsc(EPSSetOptionsPrefix(solver_, "port_"));
    checkPetsc(EPSSetOperators(solver_, a_, b_));
    checkPetsc(EPSSetProblemType(solver_, EPS_GNHEP));
    checkPetsc(EPSSetTarget(solver_, shift));
    checkPetsc(EPSSetWhichEigenpairs(solver_, EPS_TARGET_MAGNITUDE));
    checkPetsc(EPSGetST(solver_, &transform_));
    checkPetsc(STSetType(transform_, STSINVERT));
    KSP linear = nullptr;
    PC factors = nullptr;
    checkPetsc(STGetKSP(transform_, &linear));
    checkPetsc(KSPSetType(linear, KSPPREONLY));
    checkPetsc(KSPGetPC(linear, &factors));
    checkPetsc(PCSetType(factors, PCLU));
#if defined(PETSC_HAVE_MUMPS)
    checkPetsc(PCFactorSetMatSolverType(factors, MATSOLVERMUMPS));
#endif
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
      values.push_back(Complex(real) + imaginaryUnit * Complex(imaginary));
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
  Eigenpairs eigenpairs() {
    Eigen::MatrixXcd vectors(size_ / parts_, basis_.size());
    Eigen::MatrixXcd images(vectors.rows(), vectors.cols());
    const OwnedVec image = newVector();
    for (int k = 0; k < sizeOf(basis_); ++k) {
      checkPetsc(STApply(transform_, basis_[k], image));
      vectors.col(k) = complexOf(basis_[k]);
      images.col(k) = complexOf(image);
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
    const Eigen::ComplexEigenSolver<Eigen::MatrixXcd> small(Eigen::MatrixXcd(vectors.adjoint() * images));
    // Eigen sorts them by rising size, and the largest is nearest to the shift.
    Eigenpairs found{{}, vectors * Eigen::MatrixXcd(small.eigenvectors().rowwise().reverse())};
    for (int k = rank; k-- > 0;) found.values.push_back(shift_ + 1. / small.eigenvalues()[k]);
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
    checkPetsc(MatCreateVecs(a_, &vector.handle, nullptr));
    return vector;
  }

  [[nodiscard]] Eigen::VectorXcd complexOf(Vec vector) const {
    const PetscScalar* entries = nullptr;
    checkPetsc(VecGetArrayRead(vector, &entries));
    Eigen::VectorXcd values(size_ / parts_);
    for (Eigen::Index i = 0; i < values.size(); ++i)
      values[i] =
          Complex(entries[parts_ * i]) + (parts_ == 2 ? imaginaryUnit * Complex(entries[2 * i + 1]) : 0);
    checkPetsc(VecRestoreArrayRead(vector, &entries));
    return values;
  }

  int parts_;
  PetscInt size_;
  double shift_;
  OwnedMat a_;
  OwnedMat b_;
  Owned<EPS, EPSDestroy> solver_;
  ST transform_ = nullptr;
  std::vector<OwnedVec> basis_;
  std::uint64_t draws_ = 0;
};

}  // namespace

Eigenpairs nearestEigenpairs(const SparseComplex& a, const SparseComplex& b, double shift, int count,
                             bool findsCopies) {
  ensureSlepc();
  SubspaceSearch search(a, b, shift);
  const int wanted = std::min(search.parts() * count, search.room());
  const std::vector<Complex> first = search.solve(wanted, tightTolerance);
  if (sizeOf(first) < wanted)
    fail("the search for its modes does not converge; check that the window holds a guide");
  search.keep(sizeOf(first));
  double next = -infinity;
  for (int probe = 0; probe < mostProbes && findsCopies && search.room() > 2; ++probe) {
    const std::vector<Complex> rough = search.solve(1, probeTolerance);
    if (rough.empty()) break;
    next = rough[0].real();
    if (std::abs(rough[0] - shift) > copyDistance * std::abs(first[wanted - 1] - shift)) break;
    search.keep(sizeOf(search.solve(search.parts(), tightTolerance)));
  }
  Eigenpairs found = search.eigenpairs();
  found.next = next;
  return found;
}

}  // namespace cfmax
