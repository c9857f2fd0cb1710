#pragma once

#include "problem/problem.hpp"

namespace cfmax {

/// The same problem, without the surfaces that only the way of drawing it has made. Regions that touch and
/// are alike in all but their shapes become one. A wall that a conductor covers whole is of that conductor's
/// kind.
Problem withoutSeams(Problem problem);

}  // namespace cfmax
