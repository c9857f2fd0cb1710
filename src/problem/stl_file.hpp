#pragma once

#include <string>
#include "geometry/mesh/facets.hpp"

namespace cfmax {

inline constexpr int maxFacets = 5000000;
inline constexpr std::size_t maxStlBytes = std::size_t{1} << 30;

/// The facets of a binary or text STL file, with equal vertices shared. Its normals are not used. Refuses
/// anything else, with `name` and the line.
Facets parseStl(std::string bytes, const std::string& name);

}  // namespace cfmax
