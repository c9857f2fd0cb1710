#pragma once

#include <cstddef>

/// The dense kernels that set-up and stepping spend their time in. Eigen fixes its instruction set when it
/// is compiled; these choose it at run time, like the sweep.
namespace cfmax::dense {

/// A column-major matrix that lives elsewhere.
template <class Number>
struct View {
  Number* data;
  std::ptrdiff_t rows;
  std::ptrdiff_t columns;
  std::ptrdiff_t stride;

  [[nodiscard]] Number* column(std::ptrdiff_t j) const { return data + j * stride; }
};
using Input = View<const double>;
using Output = View<double>;

/// c += a·b
void multiplyAdd(Input a, Input b, Output c);
/// The same, skipping the zeros of b.
void multiplyAddSparse(Input a, Input b, Output c);

/// A symmetric matrix is packed as the square tiles of this side on and above its diagonal, column by column.
inline constexpr std::ptrdiff_t panelWidth = 8;
constexpr std::ptrdiff_t packedSize(std::ptrdiff_t size) {
  const std::ptrdiff_t tiles = (size + panelWidth - 1) / panelWidth;
  return tiles * (tiles + 1) / 2 * panelWidth * panelWidth;
}
/// y += A·x for a packed A. x and y are padded with zeros to whole tiles.
void multiplySymmetric(const double* packed, std::ptrdiff_t size, const double* x, double* y);

/// A matrix in compressed rows that lives elsewhere.
struct SparseRows {
  std::ptrdiff_t rows;
  const int* starts;
  const int* columns;
  const double* values;
};
inline constexpr std::ptrdiff_t batchSize = 16;
/// y = A·x for a batch of vectors, which are interleaved entry by entry.
void multiplyBatch(const SparseRows& a, const double* x, double* y);

/// Householder QR in place: R on and above the diagonal, the reflectors below it, their factors in `scales`.
void factorQr(Output a, double* scales);
/// b ← Q·b, with Q from factorQr. b must be zero below the rows of R.
void applyQ(Input factors, const double* scales, Output b);

/// Summed in double.
double sumOfProducts(const double* a, const double* b, std::size_t count);
double sumOfProducts(const float* a, const float* b, std::size_t count);

}  // namespace cfmax::dense
