#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "problem/problem.hpp"

namespace cfmax {

/// The first line of every resolved case. It marks the file as ours.
inline constexpr std::string_view resolvedHeading =
    "# Resolved by cfmax: every default and override is written out.";

/// A case before it is read.
struct CaseText {
  std::string text;
  /// For messages.
  std::string name = "case";
  /// Where files that it names are looked for.
  std::filesystem::path folder{};
  /// KEY=VALUE, as for --set.
  std::vector<std::string> overrides{};
  /// True for the case of an earlier run, which is only compared. Its meshes may be gone or changed, so each
  /// is known by its digest, and has a speck for a shape.
  bool isRecord = false;
  /// False for text that the user has never seen, whose lines a message should not name.
  bool hasLines = true;
  /// False for the fits of the first release, which hold |ε| alone.
  bool fitsAbsorption = true;

  static CaseText fromFile(const std::filesystem::path& path);
};

/// Refuses the first thing that is wrong, with its file, line, key and remedy.
Problem readProblem(const CaseText& source);
/// The same, with `isRecord`.
Problem readRecord(CaseText source);

/// Why a run of `stored` cannot go on as `wanted`: the key that changes the physics or the grid.
/// Empty if it can.
std::string restartConflict(const Problem& stored, const Problem& wanted);

}  // namespace cfmax
