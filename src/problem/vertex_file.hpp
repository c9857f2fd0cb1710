#pragma once

#include <string>
#include <vector>

#include "support/vec.hpp"

namespace cfmax {

inline constexpr std::size_t maxVertices = 500000;

/// Rows of x and y, apart by commas, semicolons, tabs, bars or spaces; with a decimal comma where that is
/// not the separator. Headings before the first row, empty rows and comments are skipped.
std::vector<Vec3> parseVertices(const std::string& text, const std::string& fileName);

}  // namespace cfmax
