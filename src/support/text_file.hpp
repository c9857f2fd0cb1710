#pragma once

#include <filesystem>
#include <string>

namespace cfmax {

inline constexpr std::size_t maxTextFileBytes = std::size_t{32} << 20;

/// UTF-8 with \n line ends, from UTF-8, UTF-16 or UTF-32 (with or without a mark) or Windows-1252.
std::string decodeText(std::string bytes);
/// Refuses a file that is unreadable, or has more than `most` bytes.
std::string readBytes(const std::filesystem::path& path, std::size_t most);
/// The decoded text of a user's file. Refuses one that is unreadable, binary or too large.
std::string readTextFile(const std::filesystem::path& path);

}  // namespace cfmax
