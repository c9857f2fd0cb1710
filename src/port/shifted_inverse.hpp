#pragma once

#include <petscmat.h>
#include <utility>
#include "port/eigenpairs.hpp"

namespace cfmax {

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

/// (A − shift·B)⁻¹·B in real numbers, by sparse LU factors with pivoting.
class ShiftedInverse {
 public:
  ShiftedInverse(const Pencil& pencil, double shift);
  ShiftedInverse(const ShiftedInverse&) = delete;
  ShiftedInverse& operator=(const ShiftedInverse&) = delete;
  ~ShiftedInverse() = default;

  /// 2 for a complex pencil: each real part is followed by its imaginary one.
  [[nodiscard]] int parts() const { return parts_; }
  /// On the unknowns that B reads. The others follow from those, and may be far larger or smaller, so they
  /// stay out of the Krylov space.
  [[nodiscard]] Mat matrix() const { return shell_; }
  /// The product with all unknowns, until the next one.
  Vec wholeImageOf(Vec vector);

 private:
  void factorise(Mat shifted);
  static PetscErrorCode multiply(Mat shell, Vec vector, Vec image);

  int parts_;
  OwnedMat b_;
  OwnedMat factors_;
  OwnedMat shell_;
  OwnedVec right_;
  OwnedVec whole_;
};

}  // namespace cfmax
