#include "stepping/tile_sweeps.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stepping/plain_sweep_3d.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "stepping/row_kernels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cfmax::HWY_NAMESPACE {

/// The half of a step that ends in the field `Of`. Its v₁ and w are of the other field.
template <Field Of, bool Streaming>
class PlainChain {
 public:
  PlainChain(const SweepJob& job, const PlainTile& tile, double* rings)
      : size_{tile.box.extent(0), tile.box.extent(1), tile.box.extent(2)},
        slotStride_(job.now.layout().size()),
        lineStride_(job.now.layout().stride(1)),
        planeStride_(job.now.layout().stride(2)),
        own_(&job.now[{componentOf(Of, 0), tile.box.begin}]),
        other_(&job.now[{componentOf(dual(Of), 0), tile.box.begin}]),
        out_(&job.next[{componentOf(Of, 0), tile.box.begin}]),
        ring_(tile.box, 3),
        rings_(rings + ring_.origin + Of * 3 * plainRingPlanes3d * ring_.size),
        gains_(tile.gains) {
    for (int a = 0; a < 3; ++a) units_[a] = job.dt * differenceScale(4) / job.grid.spacing(a);
  }

  /// Does all that the planes of a pass from `z` still need, given that this was done for those below.
  Pack advance(int z, Pack poison) const {
    overPlanes(z + first + 6, first - 3, first + 6,
               [&]<int Count>(int from) HWY_ATTR { firstStage<Count>(from); });
    overPlanes(z + first + 3, first, first + 3,
               [&]<int Count>(int from) HWY_ATTR { middleStages<Count>(from); });
    overPlanes(z, 0, 0, [&]<int Count>(int from) HWY_ATTR { poison = lastStage<Count>(from, poison); });
    return poison;
  }

 private:
  static constexpr int first = firstTap(4, Of);

  /// Runs a stage on those planes of a pass from `z` that lie in the tile or in the stage's margins.
  template <class Run>
  HWY_INLINE void overPlanes(int z, int lowMargin, int highMargin, Run run) const {
    static_assert(plainPassPlanes3d == 2);
    const int from = std::max(z, lowMargin);
    const int count = std::min(z + 2, size_[2] + highMargin) - from;
    if (count == 2) run.template operator()<2>(from);
    if (count == 1) run.template operator()<1>(from);
  }

  template <int Count>
  [[nodiscard]] std::array<double*, Count> planesOf(double* ring, int depth, int z) const {
    std::array<double*, Count> planes;
    for (int k = 0; k < Count; ++k) planes[k] = ring + 3 * ring_.size * modulo(z + k, depth);
    return planes;
  }
  template <int Count>
  [[nodiscard]] std::array<double*, Count> early(int z) const {
    return planesOf<Count>(rings_, plainEarlyPlanes3d, z);
  }
  template <int Count>
  [[nodiscard]] std::array<double*, Count> late(int z) const {
    return planesOf<Count>(rings_ + 3 * ring_.size * plainEarlyPlanes3d, plainLatePlanes3d, z);
  }

  HWY_INLINE void setWeights(Field field, double fraction, Pack (&weights)[3][2]) const {
    for (int c = 0; c < 3; ++c) {
      for (int t = 0; t < 2; ++t)
        weights[c][t] = all(curlSign(field) * fraction * gains_[field] * units_[(c + 1 + t) % 3]);
    }
  }

  // In each stage all loads of a vector come before its stores, so that the compiler shares them between
  // planes.
  template <int Count>
  HWY_NOINLINE HWY_FLATTEN void firstStage(int z) const {
    using Curl = CurlRow<4, dual(Of)>;
    Pack weights[3][2];
    setWeights(dual(Of), 0.25, weights);
    const std::ptrdiff_t slot = slotStride_;
    const std::ptrdiff_t plane = planeStride_;
    const std::ptrdiff_t stride = lineStride_;
    const std::ptrdiff_t ringSlot = ring_.size;
    const std::array out = early<Count>(z);
    for (int line = first - 3; line < size_[1] + first + 6; ++line) {
      const double* lowest = own_ + (z + Curl::first) * plane + line * stride;
      const double* start = other_ + z * plane + line * stride;
      const std::ptrdiff_t row = line * ring_.lineStride;
      for (std::ptrdiff_t x = marginStart(5), end = size_[0] + 5; x < end; x += lanes) {
        Pack sums[Count][3];
        for (int k = 0; k < Count; ++k) {
          const double* low = lowest + k * plane;
          for (int c = 0; c < 3; ++c) sums[k][c] = load(start + k * plane + c * slot + x);
          Curl{{low, low + plane, low + 2 * plane, low + 3 * plane}, slot, stride}.addTo(sums[k], weights, x);
          // The highest plane comes from memory.
          for (int c = 0; c < 3; ++c) prefetch(low + 3 * plane + stride + c * slot + x);
        }
        for (int k = 0; k < Count; ++k) {
          for (int c = 0; c < 3; ++c) store(sums[k][c], out[k] + row + c * ringSlot + x);
        }
      }
    }
  }

  /// One component at a time, so that its rows stay in the first-level cache.
  template <int Count>
  HWY_NOINLINE HWY_FLATTEN void middleStages(int z) const {
    std::array<double, 3> along;
    for (int a = 0; a < 3; ++a)
      along[a] = gains_[Electric] * gains_[Magnetic] * units_[a] * units_[a] / (6 * 729);
    const Pack weights[3]{all(along[0]), all(along[1]), all(along[2])};
    const Pack middle = all(2 + secondDifferenceMiddle * (along[0] + along[1] + along[2]));
    const std::array planes = early<Count + 6>(z - 3);
    const std::array out = late<Count>(z);
    const std::ptrdiff_t plane = planeStride_;
    const std::ptrdiff_t stride = ring_.lineStride;
    for (int c = 0; c < 3; ++c) {
      for (int line = first; line < size_[1] + first + 3; ++line) {
        const double* start = other_ + c * slotStride_ + line * lineStride_ + z * plane;
        const std::ptrdiff_t row = c * ring_.size + line * stride;
        for (std::ptrdiff_t x = marginStart(2), end = size_[0] + 2; x < end; x += lanes) {
          Pack sums[Count];
          for (int k = 0; k < Count; ++k) {
            const double* here = planes[k + 3] + row + x;
            const Pack alongX = secondDifference([&]<int K>() HWY_ATTR { return loadShifted<K>(here); });
            const Pack alongY = secondDifference([&]<int K>() HWY_ATTR { return load(here + K * stride); });
            const Pack alongZ =
                secondDifference([&]<int K>() HWY_ATTR { return load(planes[k + 3 + K] + row + x); });
            const Pack linear = hn::MulSub(middle, load(here), load(start + k * plane + x));
            sums[k] = hn::MulAdd(weights[0], alongX,
                                 hn::MulAdd(weights[1], alongY, hn::MulAdd(weights[2], alongZ, linear)));
          }
          for (int k = 0; k < Count; ++k) store(sums[k], out[k] + row + x);
        }
      }
    }
  }

  template <int Count>
  HWY_NOINLINE HWY_FLATTEN Pack lastStage(int z, Pack poison) const {
    Pack weights[3][2];
    setWeights(Of, 1, weights);
    const std::ptrdiff_t slot = slotStride_;
    const std::ptrdiff_t plane = planeStride_;
    const std::ptrdiff_t ringSlot = ring_.size;
    const std::ptrdiff_t stride = ring_.lineStride;
    const std::array planes = late<Count + 3>(z + first);
    for (int line = 0; line < size_[1]; ++line) {
      const double* start = own_ + z * plane + line * lineStride_;
      double* out = out_ + (start - own_);
      poison = poisonOver(size_[0], poison, [&](std::ptrdiff_t x) HWY_ATTR {
        Pack sums[Count][3];
        for (int k = 0; k < Count; ++k) {
          for (int c = 0; c < 3; ++c) sums[k][c] = load(start + k * plane + c * slot + x);
          CurlRow<4, Of>{{planes[k], planes[k + 1], planes[k + 2], planes[k + 3]}, ringSlot, stride}.addTo(
              sums[k], weights, line * stride + x);
        }
        Pack total = all(0);
        for (int k = 0; k < Count; ++k) {
          for (int c = 0; c < 3; ++c) put<Streaming>(sums[k][c], out + k * plane + c * slot + x);
          total = hn::Add(hn::Add(total, sums[k][0]), hn::Add(sums[k][1], sums[k][2]));
        }
        return total;
      });
    }
    return poison;
  }

  Index3 size_;
  std::ptrdiff_t slotStride_;
  std::ptrdiff_t lineStride_;
  std::ptrdiff_t planeStride_;
  /// The x components at the tile's first node.
  const double* own_;
  const double* other_;
  double* out_;
  PlaneLayout ring_;
  double* rings_;
  Gains gains_;
  /// Δt·∂ is this times a `difference`.
  std::array<double, 3> units_{};
};

template <bool Streaming>
bool sweepBothChains(const SweepJob& job, const PlainTile& tile, double* rings) {
  const PlainChain<Electric, Streaming> electric(job, tile, rings);
  const PlainChain<Magnetic, Streaming> magnetic(job, tile, rings);
  Pack poison = all(0);
  for (int z = -roundUp(9, plainPassPlanes3d); z < tile.box.extent(2); z += plainPassPlanes3d)
    poison = magnetic.advance(z, electric.advance(z, poison));
  if constexpr (Streaming) hwy::FlushStream();
  return isClean(poison);
}

bool plainKernel3d(const SweepJob& job, const PlainTile& tile, double* rings) {
  return job.bypassesCaches ? sweepBothChains<true>(job, tile, rings)
                            : sweepBothChains<false>(job, tile, rings);
}

}  // namespace cfmax::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cfmax {

HWY_EXPORT(plainKernel3d);

bool sweepPlainTile3d(const SweepJob& job, const PlainTile& tile, double* rings) {
  return HWY_DYNAMIC_DISPATCH(plainKernel3d)(job, tile, rings);
}

}  // namespace cfmax
#endif
