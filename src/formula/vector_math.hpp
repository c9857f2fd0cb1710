#pragma once

#include <cstddef>

#include "formula/operation.hpp"

namespace cfmax {

/// out[i] = apply(op, a[i], b[i]), to a few units of rounding. The arrays must have room up to the next
/// multiple of 8, and `out` must be neither of the others.
void applyToBatch(Op op, const double* a, const double* b, std::size_t count, double* out);

}  // namespace cfmax
