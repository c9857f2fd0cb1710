#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace cfmax {

/// One row of the table that drives reading, validation, --set, the reference page and the Python classes.
struct Key {
  std::string_view table;
  /// One name, or several with spaces between.
  std::string_view names;
  /// The values of the table's `type` that take this key; empty for all.
  std::string_view types;
  /// What it holds: `number` (which may be a formula), `whole`, `numbers`, `points`, `text`, `file`, `flag`,
  /// `constants`, the name of a table, or `own` for the table of the key's own name. `[a]` is a list, and
  /// `a|b` either.
  std::string_view holds;
  /// TOML text, written into the resolved case if the key is left out; empty for none.
  std::string_view fallback;
  std::string_view description;
};

std::span<const Key> allKeys();

/// The names that a table takes, given its `type` (or "" for any).
std::vector<std::string> keysOf(std::string_view table, std::string_view type = "");
std::string_view fallbackOf(std::string_view table, std::string_view type, std::string_view name);

/// With the key that was likely meant. `table` and `path` are the dotted names of the table and of the key.
std::string describeUnknownKey(std::string_view table, const std::string& path, std::string_view key,
                               std::string_view type, const std::vector<std::string>& known);

/// The tables of docs/case-keys.md.
std::string keyReference();

}  // namespace cfmax
