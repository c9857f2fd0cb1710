#pragma once

#include <complex>
#include "support/vec.hpp"

namespace cfmax {

using Complex = std::complex<double>;
using ComplexVector = std::array<Complex, 3>;

inline constexpr Complex imaginaryUnit{0, 1};

inline ComplexVector operator*(Complex s, const Vec3& a) { return {s * a[0], s * a[1], s * a[2]}; }

/// Of any two kinds of vector, one of them complex.
template <class A, class B>
ComplexVector complexCross(const A& a, const B& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// Multiplies a number whose two parts are stored apart.
template <class Real>
void turn(Real& real, Real& imaginary, Complex by) {
  const double turned = by.real() * real - by.imag() * imaginary;
  imaginary = static_cast<Real>(by.real() * imaginary + by.imag() * real);
  real = static_cast<Real>(turned);
}

/// The root that decays, or else travels, in the positive direction.
inline Complex outgoingRoot(Complex square) {
  const Complex root = std::sqrt(square);
  return root.imag() < 0 ? -root : root;
}

}  // namespace cfmax
