#pragma once

#include <toml++/toml.h>

#include "formula/parser.hpp"
#include "problem/case_text.hpp"

namespace cfmax {

inline constexpr int maxKeyDepth = 32;

/// The text as it stands. Refuses what is not TOML.
toml::table parseCase(const CaseText& source);
/// With the shortest numbers that read back the same.
std::string tomlText(const toml::table& table);
/// A file that a case names.
std::filesystem::path pathIn(const std::filesystem::path& folder, const std::string& name);

/// The TOML of a case with its overrides applied, and what reading it has gathered so far.
struct Document {
  explicit Document(const CaseText& source);

  /// "file:line: path". A value from --set has no line, and says so.
  [[nodiscard]] Origin originOf(const toml::node* node, const std::string& path) const;

  /// As TOML.
  [[nodiscard]] std::string text() const { return tomlText(root); }

  std::string name;
  std::filesystem::path folder;
  bool isRecord;
  bool fitsAbsorption;
  bool hasLines;
  toml::table root;
  std::vector<std::string> overridden;
  Constants constants;
  std::map<std::string, std::string> fingerprint;
  std::vector<std::string> warnings;

 private:
  void applyOverride(const std::string& assignment);
  void nameElements(const std::string& array);
};

/// A table whose one key, "value", holds `text` read as TOML, or as a string if it is none.
toml::table parseValue(std::string_view text);

}  // namespace cfmax
