#include "support/text_file.hpp"

#include <iconv.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <optional>

#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> toUtf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(3 * bytes.size() + 4, '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t inLeft = bytes.size();
  std::size_t outLeft = text.size();
  iconv(converter, &in, &inLeft, &out, &outLeft);
  iconv_close(converter);
  if (inLeft != 0) return std::nullopt;
  text.resize(text.size() - outLeft);
  return text;
}

/// By the byte-order mark, or else by the zero bytes of a first character that is ASCII.
const char* guessEncoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFE\xFF"sv) || bytes.starts_with('\0')) return "UTF-16BE";
  if (bytes.size() >= 4 && bytes.substr(1, 3) == "\0\0\0"sv) return "UTF-32LE";
  if (bytes.starts_with("\xFF\xFE"sv) || (bytes.size() >= 2 && bytes[1] == '\0')) return "UTF-16LE";
  return "UTF-8";
}

}  // namespace

std::string decodeText(std::string bytes) {
  while (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  std::optional<std::string> text = toUtf8(bytes, guessEncoding(bytes));
  if (!text) text = toUtf8(bytes, "WINDOWS-1252");
  if (!text) text = toUtf8(bytes, "ISO-8859-1");
  std::string clean = replaceAll(text.value_or(bytes), "\xEF\xBB\xBF", "");
  while (!clean.empty() && (clean.back() == '\x1A' || clean.back() == '\0')) clean.pop_back();
  return replaceAll(replaceAll(replaceAll(clean, "\r\r\n", "\n"), "\r\n", "\n"), "\r", "\n");
}

std::string readBytes(const std::filesystem::path& path, std::size_t most) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) refuse("{}: is a folder; name a file", path.string());
  std::ifstream file(path, std::ios::binary);
  if (!file) refuse("{}: cannot be read ({}); check the path", path.string(), std::strerror(errno));
  const auto requireWithinLimit = [&](std::uintmax_t count) {
    if (count > most) refuse("{}: is larger than the limit of {} MiB", path.string(), most >> 20);
  };
  const std::uintmax_t size =
      std::filesystem::is_regular_file(path, ignored) ? std::filesystem::file_size(path, ignored) : 0;
  requireWithinLimit(size);
  std::string bytes;
  bytes.reserve(size);
  std::vector<char> chunk(1 << 16);
  while (file.read(chunk.data(), std::ssize(chunk)) || file.gcount() > 0) {
    bytes.append(chunk.data(), file.gcount());
    requireWithinLimit(bytes.size());
  }
  return bytes;
}

std::string readTextFile(const std::filesystem::path& path) {
  std::string text = decodeText(readBytes(path, maxTextFileBytes));
  if (text.find('\0') != std::string::npos) refuse("{}: is not text; save it as plain text", path.string());
  return text;
}

}  // namespace cfmax
