#pragma once

#include "problem/problem.hpp"

namespace cfmax {

/// The part of a message that names where the formulas came from is taken from `a`, unless that is zero.
FieldFormulas operator-(const FieldFormulas& a, const FieldFormulas& b);
FieldFormulas atTimeZero(FieldFormulas fields);

Expr divergence(const FieldFormulas& fields, Field field);
Expr normalPart(const FieldFormulas& fields, Field field);
/// One component of n×E or n×H.
Expr normalCross(const FieldFormulas& fields, Field field, int axis);
/// n·∇×E or n·∇×H, which needs the field only on the surface.
Expr normalCurl(const FieldFormulas& fields, Field field, int dim);

/// The J and M that make `exact` solve Maxwell's equations in `medium`.
FieldFormulas manufacturedCurrents(const FieldFormulas& exact, const Medium& medium);
/// The jumps and charges that a case with these jumps by component has.
SurfaceData surfaceDataOfJump(const FieldFormulas& jump, const Medium& medium);

}  // namespace cfmax
