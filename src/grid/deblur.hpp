#pragma once

#include <functional>

#include "grid/aligned_face.hpp"
#include "grid/tensor_stencil.hpp"

namespace cfmax {

/// Surfaces and nodes up to this many cells from a point count.
inline constexpr double deblurReach = 4.0137;

/// The value at a point, from nodes that hold the conservative scheme's averages. Across each of the
/// `surfaces` the field is smooth but for a jump and a kink. These weights are the nearest to the `plain`
/// ones that give a polynomial, and such a jump and kink from their averages. The error is of second order up
/// to a face along the grid, and of first order within two cells of any other surface.
std::vector<std::pair<Node, double>> deblurredWeights(const Problem& problem, const Grid& grid,
                                                      const TensorStencil& plain, const Vec3& point,
                                                      std::vector<Crossing> surfaces,
                                                      const std::function<bool(const Node&)>& isAllowed,
                                                      AlignedFaces& aligned);

}  // namespace cfmax
