// The loops along one row. Highway includes this file once for each instruction set.
#if defined(CFMAX_ROW_KERNELS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CFMAX_ROW_KERNELS_INL
#undef CFMAX_ROW_KERNELS_INL
#else
#define CFMAX_ROW_KERNELS_INL
#endif

#include <hwy/highway.h>

#include "grid/block.hpp"

HWY_BEFORE_NAMESPACE();
namespace cfmax::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, vectorWidth>;
using Pack = hn::Vec<Tag>;
constexpr int lanes = hn::MaxLanes(Tag());

HWY_INLINE Pack load(const double* from) { return hn::LoadU(Tag(), from); }
HWY_INLINE void store(Pack values, double* to) { hn::StoreU(values, Tag(), to); }
HWY_INLINE Pack all(double value) { return hn::Set(Tag(), value); }

/// One term of a curl on a row: the rows of its stencil, lowest first, and ±1/h.
template <int Order>
struct Derivative {
  std::array<const double*, Order> taps;
  double scale;
};

/// factor × a derivative, ready for a loop.
template <int Order>
struct ScaledDerivative {
  std::array<const double*, Order> taps;
  Pack inner;
  Pack outer;

  HWY_INLINE ScaledDerivative(const Derivative<Order>& d, double factor)
      : taps(d.taps),
        inner(all(factor * d.scale * (Order == 4 ? 27. / 24 : 1))),
        outer(all(factor * d.scale / 24)) {}

  [[nodiscard]] HWY_INLINE Pack addTo(Pack sum, std::ptrdiff_t x) const {
    sum = hn::MulAdd(inner, hn::Sub(load(taps[Order / 2] + x), load(taps[Order / 2 - 1] + x)), sum);
    if constexpr (Order == 4) sum = hn::NegMulAdd(outer, hn::Sub(load(taps[3] + x), load(taps[0] + x)), sum);
    return sum;
  }
};

/// One component on one row in one stage. x = 0 is aligned in every row.
template <int Order, int Terms>
struct Row {
  std::array<Derivative<Order>, Terms> curl;
  const double* start;     ///< the field at the start of the step
  const double* previous;  ///< the stage before
  double* out;
  const double* upcoming;  ///< a row that will soon be wanted from memory
};

/// Covers [from, to) with vectors, aligned after the first. The last may reach beyond `to`.
template <class Body>
HWY_INLINE void overRange(std::ptrdiff_t from, std::ptrdiff_t to, Body body) {
  if ((from & (lanes - 1)) != 0) {
    body(from);
    from = (from + lanes) & ~std::ptrdiff_t{lanes - 1};
  }
  for (std::ptrdiff_t x = from; x < to; x += lanes) body(x);
}

/// out = start + gain·curl − loss·previous
template <bool Lossy, int Order, int Terms>
HWY_INLINE void advanceRun(const Row<Order, Terms>& row, double gain, double loss, int from, int to) {
  const ScaledDerivative<Order> first(row.curl[0], gain);
  const ScaledDerivative<Order> second(row.curl[Terms - 1], gain);
  const double* start = row.start;
  const double* previous = row.previous;
  double* out = row.out;
  const double* upcoming = row.upcoming;
  overRange(from, to, [&](std::ptrdiff_t x) HWY_ATTR {
    Pack sum = first.addTo(load(start + x), x);
    if constexpr (Terms == 2) sum = second.addTo(sum, x);
    if constexpr (Lossy) sum = hn::NegMulAdd(all(loss), load(previous + x), sum);
    store(sum, out + x);
    __builtin_prefetch(upcoming + x, 0, 2);
  });
}

/// The vector that starts `Shift` nodes from `row`. With 512-bit vectors an unaligned load always straddles
/// two cache lines, and it is cheaper to splice two aligned ones.
template <int Shift>
HWY_INLINE Pack loadShifted(const double* row) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  if constexpr (Shift != 0) {
    const double* low = Shift < 0 ? row - lanes : row;
    return Pack{_mm512_castsi512_pd(
        _mm512_maskz_alignr_epi64(0xFF, _mm512_castpd_si512(load(low + lanes).raw),
                                  _mm512_castpd_si512(load(low).raw), (Shift + lanes) % lanes))};
  }
#endif
  return load(row + Shift);
}

/// Σ stencil weights × nodes, without 1/h; `at.operator()<k>()` gives the kth node of the stencil.
template <int Order, class At>
HWY_INLINE Pack difference(At at) {
  const Pack inner = hn::Sub(at.template operator()<Order / 2>(), at.template operator()<Order / 2 - 1>());
  if constexpr (Order == 2) return inner;
  return hn::NegMulAdd(all(1. / 27),
                       hn::Sub(at.template operator()<Order - 1>(), at.template operator()<0>()), inner);
}

/// A run of all three components of a 2-D grid at once, which loads each row only once.
/// `First` is the offset of the first node in the stencil of the z component.
template <bool Lossy, int First, int Order>
HWY_INLINE void advancePlanarRun(const Row<Order, 1>& ofX, const Row<Order, 1>& ofY, const Row<Order, 2>& ofZ,
                                 const std::array<double, 3>& gains, const std::array<double, 3>& losses,
                                 int from, int to) {
  constexpr int otherFirst = 1 - Order - First;
  constexpr double unit = Order == 4 ? 27. / 24 : 1;
  const Pack xFromZ = all(unit * gains[0] * ofX.curl[0].scale);
  const Pack yFromZ = all(unit * gains[1] * ofY.curl[0].scale);
  const Pack zFromY = all(unit * gains[2] * ofZ.curl[0].scale);
  const Pack zFromX = all(unit * gains[2] * ofZ.curl[1].scale);
  const std::array<const double*, Order> zRows = ofX.curl[0].taps;
  const std::array<const double*, Order> xRows = ofZ.curl[1].taps;
  const std::array<const double*, 3> previous{xRows[-First], ofY.previous, zRows[-otherFirst]};
  const std::array<const double*, 3> start{ofX.start, ofY.start, ofZ.start};
  const std::array<double*, 3> out{ofX.out, ofY.out, ofZ.out};
  const std::ptrdiff_t ahead = ofX.upcoming - ofX.start;
  overRange(from, to, [&](std::ptrdiff_t x) HWY_ATTR {
    const Pack dzdy = difference<Order>([&]<int K>() HWY_ATTR { return load(zRows[K] + x); });
    const Pack dxdy = difference<Order>([&]<int K>() HWY_ATTR { return load(xRows[K] + x); });
    const Pack dzdx =
        difference<Order>([&]<int K>() HWY_ATTR { return loadShifted<otherFirst + K>(previous[2] + x); });
    const Pack dydx =
        difference<Order>([&]<int K>() HWY_ATTR { return loadShifted<First + K>(previous[1] + x); });
    Pack sums[3]{hn::MulAdd(xFromZ, dzdy, load(start[0] + x)), hn::MulAdd(yFromZ, dzdx, load(start[1] + x)),
                 hn::MulAdd(zFromY, dydx, hn::MulAdd(zFromX, dxdy, load(start[2] + x)))};
    for (int c = 0; c < 3; ++c) {
      if constexpr (Lossy) sums[c] = hn::NegMulAdd(all(losses[c]), load(previous[c] + x), sums[c]);
      store(sums[c], out[c] + x);
      __builtin_prefetch(start[c] + x + ahead, 0, 2);
    }
  });
}

HWY_INLINE void clearRun(double* out, int from, int to) {
  overRange(from, to, [=](std::ptrdiff_t x) HWY_ATTR { store(all(0), out + x); });
}

/// out += factor·values, on the whole vectors that cover [from, to).
HWY_INLINE void addMultiple(double factor, const double* values, double* out, int from, int to) {
  for (std::ptrdiff_t x = from & ~(lanes - 1); x < to; x += lanes) {
    store(hn::MulAdd(all(factor), load(values + x), load(out + x)), out + x);
  }
}

/// Zero if all of [0, count) is finite, NaN if not.
HWY_INLINE Pack poison(const double* values, int count, Pack sum) {
  Pack other = all(0);
  int x = 0;
  for (; x + 2 * lanes <= count; x += 2 * lanes) {
    sum = hn::Or(sum, hn::Sub(load(values + x), load(values + x)));
    other = hn::Or(other, hn::Sub(load(values + x + lanes), load(values + x + lanes)));
  }
  for (; x < count; x += lanes) {
    const Pack last = hn::IfThenElseZero(hn::FirstN(Tag(), count - x), load(values + x));
    sum = hn::Or(sum, hn::Sub(last, last));
  }
  return hn::Or(sum, other);
}

}  // namespace cfmax::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
