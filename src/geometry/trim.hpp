#pragma once

#include "geometry/shape.hpp"

/// A size of 1e6 or 1e20 stands for an endless one. Turned as it is, it would leave rounding errors larger
/// than the cells, so a shape is first trimmed in its own frame to what the domain can see of it.
namespace cfmax {

/// What infinity is read as. From the second on, a coordinate counts as endless.
inline constexpr double endlessSize = 1e20;
inline constexpr double leastEndlessSize = 1e15;

/// A box that `motion` takes into the domain, with each side that is far longer than the domain cut short.
Box trimmed(const Domain& domain, Box box, const Motion& motion);
/// The same for a polygon.
std::vector<Vec3> trimmed(const Domain& plane, std::vector<Vec3> vertices, const Motion& motion);

}  // namespace cfmax
