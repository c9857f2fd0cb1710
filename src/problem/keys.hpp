#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace cfmax {

/// One row of the table that drives reading, validation, --set and the reference page.
struct Key {
  std::string_view table;
  /// One name, or several with spaces between.
  std::string_view names;
  /// The values of the table's `type` that take this key; empty for all.
  std::string_view types;
  /// TOML text, written into the resolved case if the key is left out; empty for none.
  std::string_view fallback;
  std::string_view description;
};

std::span<const Key> allKeys();
/// The names that a table takes, given its `type` (or "" for any).
std::vector<std::string> keysOf(std::string_view table, std::string_view type = "");
std::string_view fallbackOf(std::string_view table, std::string_view name);

/// The tables of docs/case-keys.md.
std::string keyReference();

}  // namespace cfmax
