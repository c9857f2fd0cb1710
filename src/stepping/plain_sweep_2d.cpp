#include <bit>

#include "stepping/tile_sweeps.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stepping/plain_sweep_2d.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "stepping/row_kernels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cfmax::HWY_NAMESPACE {

/// `First` is the offset of the first node in the stencil of s; that of v starts at −3 − First.
template <int First, bool Streaming>
class PlainSweep {
 public:
  PlainSweep(const SweepJob& job, const PlainTile& tile, double* rings)
      : width_(tile.box.extent(0)),
        height_(tile.box.extent(1)),
        stride_(job.now.layout().stride(1)),
        ahead_(2 * stride_ + plainWidth / 2),
        rings_(rings) {
    const Grid& grid = job.grid;
    const Component z = grid.has(Ez) ? Ez : Hz;
    const std::array components{componentOf(dual(fieldOf(z)), 0), componentOf(dual(fieldOf(z)), 1), z};
    for (int c = 0; c < 3; ++c) {
      in_[c] = &job.now[{components[c], tile.box.begin}];
      out_[c] = &job.next[{components[c], tile.box.begin}];
    }
    for (const Partial& partial : grid.partials(z)) {
      const int a = partial.axis;
      const double unit = job.dt * partial.sign * differenceScale(4) / grid.spacing(a);
      ofV_[a] = unit * tile.gains[fieldOf(z)];
      ofS_[a] = unit * tile.gains[dual(fieldOf(z))];
    }
  }

  HWY_FLATTEN bool run(const PlainTerms& terms, const double* values) {
    Pack bad = all(0);
    std::array<double*, 7> early;
    std::array<double*, 4> late;
    for (int k = 0; k < sizeOf(early); ++k) early[k] = rings_ + 2 * (vectorWidth + k * plainRingRow2d);
    for (int k = 0; k < sizeOf(late); ++k) late[k] = rings_ + 2L * vectorWidth + (14 + k) * plainRingRow2d;
    // s₁ and s₂ of row y complete s₃ and s⁺ of row y − 3, and those v⁺ of row y − 6 − otherFirst.
    for (int y = otherFirst - 3; y < height_ + otherFirst + 6; ++y) {
      std::rotate(early.begin(), early.begin() + 1, early.end());
      if (Streaming && y >= 0 && y < height_) lookUpOutputPages(y);
      firstPass(y, early.back());
      terms.addToFirstAndSecond(y, values, early.back(), early.back() + plainRingRow2d);
      if (y - 3 < otherFirst) continue;
      std::rotate(late.begin(), late.begin() + 1, late.end());
      secondPass(y - 3, early, late.back());
      terms.addToThird(y - 3, values, late.back());
      if (y - 6 - otherFirst >= 0) bad = thirdPass(y - 6 - otherFirst, late, bad);
    }
    if constexpr (Streaming) hwy::FlushStream();
    return isClean(bad);
  }

 private:
  static constexpr int otherFirst = -3 - First;

  /// factor·Δt²·Λ
  struct Laplacian {
    Pack centre;
    Pack alongX;
    Pack alongY;

    HWY_INLINE Laplacian(const PlainSweep& sweep, double factor) {
      const double x = factor * sweep.ofV_[0] * sweep.ofS_[0] / 729;
      const double y = factor * sweep.ofV_[1] * sweep.ofS_[1] / 729;
      centre = all(secondDifferenceMiddle * (x + y));
      alongX = all(x);
      alongY = all(y);
    }

    template <class Rows>
    [[nodiscard]] HWY_INLINE Pack addTo(Pack sum, Rows row) const {
      const double* here = row(3);
      const Pack x = secondDifference([&]<int K>() HWY_ATTR { return loadShifted<K>(here); });
      const Pack y = secondDifference([&]<int K>() HWY_ATTR { return load(row(3 + K)); });
      return hn::Add(sum, hn::MulAdd(alongX, x, hn::MulAdd(alongY, y, hn::Mul(centre, load(here)))));
    }
  };

  /// A streaming store that misses the address cache holds up all later stores. So where a row enters a new
  /// page, this fetches the line after it.
  HWY_INLINE void lookUpOutputPages(int y) const {
    constexpr std::uintptr_t pageBytes = 4096;
    for (const double* first : out_) {
      const double* end = first + y * stride_ + width_;
      if (std::bit_cast<std::uintptr_t>(end) % pageBytes <= width_ * sizeof(double)) prefetch(end);
    }
  }

  HWY_INLINE void firstPass(int y, double* ring) const {
    const Laplacian laplacian(*this, 1. / 12);
    const Pack fromY = all(ofV_[0]);
    const Pack fromX = all(ofV_[1]);
    const std::ptrdiff_t stride = stride_;
    const double* vx = in_[0] + (y + First) * stride;
    const double* vy = in_[1] + y * stride;
    const double* s = in_[2] + (y - 3) * stride;
    for (std::ptrdiff_t x = marginStart(5), end = width_ + 5; x < end; x += lanes) {
      const Pack dydx = difference<4>([&]<int K>() HWY_ATTR { return loadShifted<First + K>(vy + x); });
      const Pack dxdy = difference<4>([&]<int K>() HWY_ATTR { return load(vx + K * stride + x); });
      const Pack q = hn::MulAdd(fromY, dydx, hn::Mul(fromX, dxdy));
      const Pack here = load(s + 3 * stride + x);
      const Pack second =
          laplacian.addTo(hn::MulAdd(all(1. / 3), q, here), [&](int k) { return s + k * stride + x; });
      store(hn::MulAdd(all(0.25), q, here), ring + x);
      store(second, ring + plainRingRow2d + x);
    }
  }

  HWY_INLINE void secondPass(int y, const std::array<double*, 7> early, double* ring) {
    const Laplacian ofFirst(*this, 1. / 6);
    const Laplacian ofSecond(*this, 1. / 2);
    const double* s = in_[2] + y * stride_;
    double* out = out_[2] + y * stride_;
    const std::array<const double*, 2> upcoming{s + 6 * stride_ + ahead_,
                                                in_[0] + (y + 5) * stride_ + ahead_};
    const auto third = [&](std::ptrdiff_t x) HWY_ATTR {
      const Pack quarter = hn::Sub(load(early[3] + x), load(s + x));
      store(ofFirst.addTo(hn::Add(load(early[3] + x), quarter), [&](int k) { return early[k] + x; }),
            ring + x);
      for (const double* row : upcoming) prefetch(row + x);
      return quarter;
    };
    std::ptrdiff_t x = marginStart(2);
    for (; x < 0; x += lanes) third(x);
    for (const std::ptrdiff_t end = y >= 0 && y < height_ ? width_ : 0; x < end; x += lanes) {
      const Pack linear = hn::MulAdd(all(4), third(x), load(s + x));
      put<Streaming>(ofSecond.addTo(linear, [&](int k) { return early[k] + plainRingRow2d + x; }), out + x);
    }
    for (; x < width_ + 2; x += lanes) third(x);
  }

  /// Also looks for values that are not finite. One in s⁺ comes from one in the fields, which v⁺ then shares.
  HWY_INLINE Pack thirdPass(int y, const std::array<double*, 4> late, Pack bad) {
    const Pack toY = all(ofS_[0]);
    const Pack toX = all(ofS_[1]);
    const std::array<const double*, 2> in{in_[0] + y * stride_, in_[1] + y * stride_};
    const std::array<double*, 2> out{out_[0] + y * stride_, out_[1] + y * stride_};
    const double* upcoming = in[1] + 5 * stride_ + ahead_;
    const auto advance = [&](std::ptrdiff_t x) HWY_ATTR {
      const Pack dsdy = difference<4>([&]<int K>() HWY_ATTR { return load(late[K] + x); });
      const Pack dsdx =
          difference<4>([&]<int K>() HWY_ATTR { return loadShifted<otherFirst + K>(late[-otherFirst] + x); });
      const Pack vx = hn::MulAdd(toX, dsdy, load(in[0] + x));
      const Pack vy = hn::MulAdd(toY, dsdx, load(in[1] + x));
      put<Streaming>(vx, out[0] + x);
      put<Streaming>(vy, out[1] + x);
      prefetch(upcoming + x);
      return hn::Add(vx, vy);
    };
    return poisonOver(width_, bad, advance);
  }

  int width_;
  int height_;
  std::ptrdiff_t stride_;
  /// From a node to the one to prefetch: two rows on, and half a tile into the tile that is swept next.
  std::ptrdiff_t ahead_;
  double* rings_;
  /// The x, y and z component at the tile's first node.
  std::array<const double*, 3> in_{};
  std::array<double*, 3> out_{};
  /// By axis: the weight of a difference of v in q, and of a difference of s in Δt·∂v/∂t.
  std::array<double, 2> ofV_{};
  std::array<double, 2> ofS_{};
};

template <Field OfZ>
bool sweepPolarized(const SweepJob& job, const PlainTile& tile, const PlainTerms& terms, double* rings) {
  return job.bypassesCaches ? PlainSweep<firstTap(4, OfZ), true>(job, tile, rings).run(terms, job.terms)
                            : PlainSweep<firstTap(4, OfZ), false>(job, tile, rings).run(terms, job.terms);
}

bool plainKernel2d(const SweepJob& job, const PlainTile& tile, const PlainTerms& terms, double* rings) {
  return job.grid.has(Ez) ? sweepPolarized<Electric>(job, tile, terms, rings)
                          : sweepPolarized<Magnetic>(job, tile, terms, rings);
}

}  // namespace cfmax::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cfmax {

HWY_EXPORT(plainKernel2d);

bool sweepPlainTile2d(const SweepJob& job, const PlainTile& tile, const PlainTerms& terms, double* rings) {
  const bool finite = HWY_DYNAMIC_DISPATCH(plainKernel2d)(job, tile, terms, rings);
  return terms.addToResult(job.terms, job.next) && finite;
}

}  // namespace cfmax
#endif
