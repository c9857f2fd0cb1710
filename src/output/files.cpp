#include "output/files.hpp"
#include "support/text.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "support/error.hpp"

namespace cfmax {
namespace {

[[noreturn]] void failToWrite(const Path& path, int code) {
  std::string name = path.filename().string();
  if (name.ends_with(partialEnding))
    name = name.substr(1, name.rfind('.', name.size() - partialEnding.size() - 1) - 1);
  fail("cannot write {}: {}; earlier output is kept", (path.parent_path() / name).string(),
       std::strerror(code));
}

class Descriptor {
 public:
  Descriptor(Path path, int flags)
      : path_(std::move(path)), number_(open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
    if (number_ < 0) failToWrite(path_, errno);
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { close(number_); }

  [[nodiscard]] int number() const { return number_; }

  void appendAll(std::string_view text) const {
    const off_t before = lseek(number_, 0, SEEK_END);
    while (!text.empty()) {
      const ssize_t written = write(number_, text.data(), text.size());
      const int code = errno;
      if (written < 0 && code == EINTR) continue;
      if (written < 0) {
        [[maybe_unused]] const int bestEffort = ftruncate(number_, before);
        failToWrite(path_, code);
      }
      text.remove_prefix(written);
    }
  }

 private:
  Path path_;
  int number_;
};

}  // namespace

Path partialName(const Path& path) {
  return path.parent_path() / fmt::format(".{}.{}{}", path.filename().string(), getpid(), partialEnding);
}

void publish(const Path& partial, const Path& path) {
  if (std::rename(partial.c_str(), path.c_str()) != 0) failToWrite(path, errno);
}

void syncToDisk(const Path& path) {
  if (fsync(Descriptor(path, O_RDONLY).number()) != 0 && errno != EINVAL && errno != ENOSYS)
    failToWrite(path, errno);
}

void reserveSpace(const Path& path, std::uintmax_t bytes) {
  const Descriptor file(path, O_WRONLY | O_CREAT);
  if (fallocate(file.number(), 0, 0, static_cast<off_t>(bytes)) == 0) return;
  if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG) failToWrite(path, errno);
  // Where nothing can be reserved, the free space is the next best thing.
  std::error_code unknown;
  const std::filesystem::space_info space = std::filesystem::space(path, unknown);
  if (!unknown && space.capacity > 0 && space.available < bytes) failToWrite(path, ENOSPC);
}

void writeFile(const Path& path, std::string_view text) {
  const Path partial = partialName(path);
  try {
    Descriptor(partial, O_WRONLY | O_CREAT | O_TRUNC).appendAll(text);
    publish(partial, path);
  } catch (const Error&) {
    unlink(partial.c_str());
    throw;
  }
}

void appendToFile(const Path& path, std::string_view text) {
  Descriptor(path, O_WRONLY | O_APPEND).appendAll(text);
}

void makeFolder(const Path& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) fail("cannot create the folder {}: {}", path.string(), error.message());
}

std::string csvText(const std::string& text) {
  const bool isPlain = text.find_first_of(",;\"#") == std::string::npos && trim(text) == text;
  return isPlain ? text : '"' + replaceAll(text, "\"", "\"\"") + '"';
}

std::string csvRow(std::span<const double> values) { return fmt::format("{}\n", fmt::join(values, ",")); }

}  // namespace cfmax
