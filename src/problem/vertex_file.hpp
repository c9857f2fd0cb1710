#pragma once

#include <string>
#include <vector>

#include "support/vec.hpp"

namespace cfmax {

inline constexpr std::size_t maxVertices = 500000;

/// The outline in a table of x and y, as docs/case-files.md describes it. No row among the numbers is skipped
/// in silence: one that is neither a vertex, a comment nor the title of a section is refused with its line.
std::vector<Vec3> parseVertices(const std::string& text, const std::string& fileName);

}  // namespace cfmax
