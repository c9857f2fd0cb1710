#pragma once

#include <string>

#include "problem/material_file.hpp"

namespace cfmax {

enum class ColumnRole {
  /// A wavelength, frequency, energy or wave number.
  Axis,
  Value,
  /// Known not to bear on ε, as a temperature or an error bar is.
  Aside,
  Unknown,
  /// It bears on the medium, but cannot be read.
  Unreadable
};

/// A column of a material's table, as its name describes it.
struct TableColumn {
  std::string name;
  ColumnRole role = ColumnRole::Unknown;
  OpticalQuantity quantity = OpticalQuantity::N;
  /// Another column with its role is taken first: "index" may count the rows, and "nm" be any length.
  bool isVague = false;
  /// To the quantity's unit; for an axis to µm, and 0 if it names no unit.
  double scale = 1;
  /// The wavelength is scale/value.
  bool isInverse = false;
  /// Why it cannot be read, and the remedy; empty if it can.
  std::string flaw{};

  static TableColumn named(const std::string& name);
};

}  // namespace cfmax
