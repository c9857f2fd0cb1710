// The limits of one core, for the roofline: bytes a second from each level of memory,
// and operations a second.
#include <unistd.h>

#include <cstdio>

#include "support/timing.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "benchmark/limits.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "stepping/row_kernels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cfmax::HWY_NAMESPACE {

/// Three rows in and three out, as in a 2-D step.
void copyRows(double* data, std::ptrdiff_t length, bool streaming) {
  for (std::ptrdiff_t x = 0; x < length; x += lanes) {
    for (int row = 0; row < 3; ++row) {
      const Pack values = load(data + row * length + x);
      double* to = data + (3 + row) * length + x;
      streaming ? put<true>(values, to) : put<false>(values, to);
    }
  }
}

/// As many additions as multiply-adds, as in the stencils. Returns how many it did.
double doArithmetic(double* data, int rounds) {
  // Enough to fill the pipelines, and few enough to stay in registers.
  constexpr std::ptrdiff_t chains = lanes == 8 ? 16 : 14;
  const Pack step = load(data);
  Pack sums[chains];
  for (std::ptrdiff_t k = 0; k < chains; ++k) sums[k] = load(data + k * lanes);
  for (int round = 0; round < rounds; ++round) {
    for (int k = 0; k < chains; ++k)
      sums[k] = k % 2 == 0 ? hn::Add(sums[k], step) : hn::MulAdd(step, step, sums[k]);
  }
  for (std::ptrdiff_t k = 0; k < chains; ++k) store(sums[k], data + k * lanes);
  return 1. * rounds * chains * lanes;
}

}  // namespace cfmax::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cfmax {

HWY_EXPORT(copyRows);
HWY_EXPORT(doArithmetic);

/// `work` returns how much it did.
template <class Work>
double bestRate(Work work) {
  double best = 0;
  for (int trial = 0; trial < 5; ++trial) {
    const Stopwatch watch;
    const double amount = work();
    best = std::max(best, amount / watch.seconds());
  }
  return best;
}

void printLimits() {
  constexpr std::ptrdiff_t largest = 1 << 29;
  AlignedArray array(largest / sizeof(double) + 1024);
  const std::ptrdiff_t inThirdLevel = std::clamp(sysconf(_SC_LEVEL3_CACHE_SIZE) / 4, 1L << 21, 1L << 23);
  for (const auto& level :
       {std::pair<const char*, std::ptrdiff_t>{"L2", 1 << 18}, {"L3", inThirdLevel}, {"memory", largest}}) {
    const std::ptrdiff_t length = level.second / 48 / vectorWidth * vectorWidth | vectorWidth;
    std::fill_n(array.data(), 6 * length, 0.);
    std::printf("%s %.0f\n", level.first, bestRate([&] {
                  const std::ptrdiff_t passes = 2 * largest / level.second;
                  for (std::ptrdiff_t pass = 0; pass < passes; ++pass)
                    HWY_DYNAMIC_DISPATCH(copyRows)(array.data(), length, level.second == largest);
                  return static_cast<double>(48 * length * passes);
                }));
  }
  std::printf("arithmetic %.0f\n",
              bestRate([&] { return HWY_DYNAMIC_DISPATCH(doArithmetic)(array.data(), 20000000); }));
}

}  // namespace cfmax

int main() { cfmax::printLimits(); }
#endif
