#include "support/memory.hpp"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <new>
#include <string>

#include "support/vec.hpp"

namespace cfmax {
namespace {

double numberIn(const std::filesystem::path& path) {
  double number = 0;
  return std::ifstream(path) >> number ? number : infinity;
}

/// The tightest limit on the way from this process's control group to the root, in either version.
double controlGroupBytes() {
  double limit = infinity;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::filesystem::path root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    auto group = std::filesystem::path(line.substr(line.rfind(':') + 1)).relative_path();
    for (;; group = group.parent_path()) {
      limit = std::min(limit, numberIn(root / group / (unified ? "memory.max" : "memory.limit_in_bytes")));
      if (group.empty()) break;
    }
  }
  return limit;
}

double pageBytes() { return static_cast<double>(sysconf(_SC_PAGESIZE)); }

}  // namespace

Pages::Pages(std::size_t bytes) {
  bytes = std::max<std::size_t>(bytes, 1);
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  data_ = {memory, Unmap{bytes}};
}

void Pages::Unmap::operator()(void* data) const { munmap(data, bytes); }

double peakResidentBytes() {
  // VmHWM starts afresh at exec; getrusage would report the launcher's peak if that is higher.
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("VmHWM:")) return 1024 * std::stod(line.substr(6));
  }
  return 0;
}

double hostMemoryBytes() {
  return std::min(static_cast<double>(sysconf(_SC_PHYS_PAGES)) * pageBytes(), controlGroupBytes());
}

double processMemoryBytes() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return infinity;
  const double mapped = numberIn("/proc/self/statm") * pageBytes();
  return static_cast<double>(limit.rlim_cur) - (std::isfinite(mapped) ? mapped : 0);
}

void returnFreedMemory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace cfmax
