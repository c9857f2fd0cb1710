#pragma once

#include <string>
#include <vector>
#include "support/vec.hpp"

namespace cfmax {

/// The corners of --path, such as "0,0 0.5,0". Each may be a formula of constants, such as 1/3.
std::vector<Vec3> parseBandPath(const std::string& text, int dim);
/// So many points along a path, with every corner, and as evenly as that allows. 0 asks for the default.
std::vector<Vec3> pointsAlong(const std::vector<Vec3>& corners, int count);

}  // namespace cfmax
