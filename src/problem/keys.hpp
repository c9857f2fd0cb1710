#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cfmax {

/// The names that a table takes, given its `type` (or "" for any).
std::vector<std::string> keysOf(std::string_view table, std::string_view type = "");
std::string_view fallbackOf(std::string_view table, std::string_view type, std::string_view name);

/// The tables of docs/case-keys.md.
std::string keyReference();

}  // namespace cfmax
