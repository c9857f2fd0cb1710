#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/vec.hpp"

namespace cfmax {

inline constexpr std::array tableSeparators{';', '\t', '|', ',', ' '};

/// With a decimal point or comma.
std::optional<double> numberInField(std::string field);
/// A separator in quotes does not count. Empty fields are left out, unless they keep later ones in their
/// columns.
std::vector<std::string> fieldsOf(std::string_view row, char separator, bool byPosition = false);

/// Where x and y stand in the rows of a table.
struct Columns {
  std::size_t x = 0;
  std::size_t y = 1;
  std::size_t count = 2;
};

/// The row without its comment. A spreadsheet's error value, such as #N/A, is none.
std::string_view withoutComment(std::string_view row);
/// From a heading that names x and y, perhaps with units and among other columns.
std::optional<Columns> columnsIn(std::string_view row);
std::optional<Vec3> vertexIn(std::string_view row, const Columns& columns);
/// A title may hold numbers among its words, as "NACA 0012" does, but no number as a field of its own.
bool looksLikeData(std::string_view row);
/// Of those that are not empty, with any separator but the space.
std::size_t countFields(std::string_view row);

}  // namespace cfmax
