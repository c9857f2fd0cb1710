#pragma once

#include <optional>
#include <string>
#include <vector>

#include "problem/table_column.hpp"

namespace cfmax {

/// A column of values, and that of their wavelengths.
struct TableCurve {
  std::size_t axis;
  std::size_t values;
};

struct TableHeading {
  /// If the row names an axis and a value.
  static std::optional<TableHeading> in(std::string_view row, int line);

  [[nodiscard]] std::vector<std::string> names() const;
  /// False if no axis has one.
  [[nodiscard]] bool hasUnit() const;
  /// Takes them from a row of text below.
  void addUnits(std::string_view row);
  /// One for the refraction and one for the loss, as far as it has them. Refuses what is ambiguous.
  [[nodiscard]] std::vector<TableCurve> curves(const std::string& fileName) const;

  std::vector<TableColumn> columns;
  char separator;
  int line;
};

}  // namespace cfmax
