#pragma once

#include <cstddef>
#include <memory>

namespace cfmax {

/// Zeroed bytes that start on a page, in huge pages where they are many. A page takes memory once it is
/// written.
class Pages {
 public:
  Pages() = default;
  explicit Pages(std::size_t bytes);

  [[nodiscard]] void* address() const { return data_.get(); }

 private:
  struct Unmap {
    std::size_t bytes;
    void operator()(void* data) const;
  };
  std::unique_ptr<void, Unmap> data_{nullptr, Unmap{0}};
};

template <class Number>
class Aligned {
 public:
  Aligned() = default;
  explicit Aligned(std::size_t count) : pages_(count * sizeof(Number)) {}

  [[nodiscard]] Number* data() { return static_cast<Number*>(pages_.address()); }
  [[nodiscard]] const Number* data() const { return static_cast<const Number*>(pages_.address()); }

 private:
  Pages pages_;
};
using AlignedArray = Aligned<double>;

/// The most that this process has held in RAM.
double peakResidentBytes();
/// What all processes of this job may hold on this host: its RAM, or the limit of the control group.
double hostMemoryBytes();
/// The address space left to this process under `ulimit -v`; infinite without a limit.
double processMemoryBytes();

/// Gives what set-up has freed back to the system, so that it does not add to the peak.
void returnFreedMemory();

}  // namespace cfmax
