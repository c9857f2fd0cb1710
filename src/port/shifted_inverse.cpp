#include "port/shifted_inverse.hpp"
#include "support/error.hpp"
#include "support/petsc.hpp"

namespace cfmax {
namespace {

/// In per cent of MUMPS's own estimate: the room for pivots that it puts off. Each is tried in turn.
constexpr std::array spareWorkspaces{200, 1000, 5000, 25000};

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
  const auto width = static_cast<PetscInt>(parts * matrix.cols());
  checkPetsc(MatCreate(PETSC_COMM_SELF, &real.handle));
  checkPetsc(MatSetSizes(real, size, width, size, width));
  checkPetsc(MatSetType(real, MATSEQAIJ));
  checkPetsc(MatSeqAIJSetPreallocationCSR(real, starts.data(), columns.data(), values.data()));
  return real;
}

SparseComplex widened(SparseComplex matrix) {
  matrix.conservativeResize(matrix.rows(), matrix.rows());
  return matrix;
}

/// PETSc's own factors have no pivoting, so they come last.
MatSolverType solverFor(Mat matrix) {
  for (const MatSolverType type : {MATSOLVERMUMPS, MATSOLVERUMFPACK, MATSOLVERSUPERLU}) {
    PetscBool isThere = PETSC_FALSE;
    checkPetsc(MatGetFactorAvailable(matrix, type, MAT_FACTOR_LU, &isThere));
    if (isThere == PETSC_TRUE) return type;
  }
  return MATSOLVERPETSC;
}

}  // namespace

ShiftedInverse::ShiftedInverse(const Pencil& pencil, double shift)
    : parts_(pencil.a.coeffs().imag().isZero(0) && pencil.b.coeffs().imag().isZero(0) ? 1 : 2),
      b_(realMatrix(pencil.b, parts_)) {
  const OwnedMat shifted = realMatrix(pencil.a - Complex(shift) * widened(pencil.b), parts_);
  factorise(shifted);
  checkPetsc(MatCreateVecs(shifted, &whole_.handle, &right_.handle));
  const auto size = static_cast<PetscInt>(parts_ * pencil.b.cols());
  checkPetsc(MatCreateShell(PETSC_COMM_SELF, size, size, size, size, this, &shell_.handle));
  checkPetsc(MatShellSetOperation(shell_, MATOP_MULT, reinterpret_cast<void (*)()>(&multiply)));
}

void ShiftedInverse::factorise(Mat shifted) {
  MatFactorInfo info;
  checkPetsc(MatFactorInfoInitialize(&info));
  MatFactorError error = MAT_FACTOR_NOERROR;
  // After a failure PETSc's MUMPS skips every later factorisation, so each try has factors of its own.
  for ([[maybe_unused]] const int spare : spareWorkspaces) {
    Owned<IS, ISDestroy> rows;
    Owned<IS, ISDestroy> columns;
    checkPetsc(MatDestroy(&factors_.handle));
    checkPetsc(MatGetFactor(shifted, solverFor(shifted), MAT_FACTOR_LU, &factors_.handle));
    PetscBool takesOrdering = PETSC_FALSE;
    checkPetsc(MatFactorGetCanUseOrdering(factors_, &takesOrdering));
    if (takesOrdering == PETSC_TRUE) {
      MatOrderingType ordering = nullptr;
      checkPetsc(MatFactorGetPreferredOrdering(factors_, MAT_FACTOR_LU, &ordering));
      checkPetsc(MatGetOrdering(shifted, ordering, &rows.handle, &columns.handle));
    }
    checkPetsc(MatLUFactorSymbolic(factors_, shifted, rows, columns, &info));
#if defined(PETSC_HAVE_MUMPS)
    constexpr int workspaceControl = 14;
    checkPetsc(MatMumpsSetIcntl(factors_, workspaceControl, spare));
#endif
    checkPetsc(MatLUFactorNumeric(factors_, shifted, &info));
    checkPetsc(MatFactorGetError(factors_, &error));
    if (error == MAT_FACTOR_NOERROR) return;
    if (error != MAT_FACTOR_OUTMEMORY) break;
  }
  if (error == MAT_FACTOR_OUTMEMORY) fail("there is too little memory to find its modes; narrow the window");
  fail("the equations of its modes are singular; check that the window holds a guide");
}

Vec ShiftedInverse::wholeImageOf(Vec vector) {
  checkPetsc(MatMult(b_, vector, right_));
  checkPetsc(MatSolve(factors_, right_, whole_));
  return whole_;
}

// PETSc calls this, so it must not throw.
PetscErrorCode ShiftedInverse::multiply(Mat shell, Vec vector, Vec image) {
  ShiftedInverse* self = nullptr;
  PetscInt size = 0;
  const PetscScalar* whole = nullptr;
  PetscScalar* part = nullptr;
  PetscCall(MatShellGetContext(shell, &self));
  PetscCall(MatMult(self->b_, vector, self->right_));
  PetscCall(MatSolve(self->factors_, self->right_, self->whole_));
  PetscCall(VecGetLocalSize(image, &size));
  PetscCall(VecGetArrayRead(self->whole_, &whole));
  PetscCall(VecGetArray(image, &part));
  std::copy_n(whole, size, part);
  PetscCall(VecRestoreArray(image, &part));
  return VecRestoreArrayRead(self->whole_, &whole);
}

}  // namespace cfmax
