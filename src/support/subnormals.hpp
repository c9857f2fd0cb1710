#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace cfmax {

/// While it lives, subnormal numbers count as zero. The front and the tail of a pulse are full of them, above
/// all in single precision, and many processors take a hundred times longer over each.
class SubnormalsAsZero {
 public:
  SubnormalsAsZero() { setControl(saved_ | flags); }
  SubnormalsAsZero(const SubnormalsAsZero&) = delete;
  SubnormalsAsZero& operator=(const SubnormalsAsZero&) = delete;
  ~SubnormalsAsZero() { setControl(saved_); }

 private:
#if defined(__x86_64__)
  static constexpr std::uint64_t flags = 0x8040;
  static std::uint64_t control() { return _mm_getcsr(); }
  static void setControl(std::uint64_t bits) { _mm_setcsr(static_cast<unsigned>(bits)); }
#elif defined(__aarch64__)
  static constexpr std::uint64_t flags = 1U << 24U;
  static std::uint64_t control() {
    std::uint64_t bits = 0;
    asm volatile("mrs %0, fpcr" : "=r"(bits));
    return bits;
  }
  static void setControl(std::uint64_t bits) { asm volatile("msr fpcr, %0" : : "r"(bits)); }
#else
  static constexpr std::uint64_t flags = 0;
  static std::uint64_t control() { return 0; }
  static void setControl(std::uint64_t /*bits*/) {}
#endif

  std::uint64_t saved_ = control();
};

}  // namespace cfmax
