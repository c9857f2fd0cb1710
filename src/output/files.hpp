#pragma once

#include <filesystem>
#include <span>
#include <string>

namespace cfmax {

using Path = std::filesystem::path;

/// The ending of a file that is still being written.
inline constexpr std::string_view partialEnding = ".cfmax-part";

/// A hidden name beside `path`, for this process to write under.
Path partialName(const Path& path);
/// Renames a finished file into place. A reader of the old file is not disturbed.
void publish(const Path& partial, const Path& path);
/// Waits until a file or folder is on the disk.
void syncToDisk(const Path& path);
/// Claims disk space for a file, creating it if need be,
/// so that a full disk shows before any data is written.
void reserveSpace(const Path& path, std::uintmax_t bytes);

/// Replaces the file as a whole, or leaves it as it was.
void writeFile(const Path& path, std::string_view text);
/// Adds all of the text, or none of it.
void appendToFile(const Path& path, std::string_view text);
void makeFolder(const Path& path);

/// Numbers with full precision, commas between them, and a line end.
std::string csvRow(std::span<const double> values);
/// A user's text as one cell, in quotes if it needs them.
std::string csvText(const std::string& text);

}  // namespace cfmax
