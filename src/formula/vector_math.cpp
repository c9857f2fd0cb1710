#include "formula/vector_math.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "formula/vector_math.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace cfmax::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;

template <Op Operation>
HWY_INLINE hn::Vec<Tag> applyToVector(hn::Vec<Tag> a, hn::Vec<Tag> b) {
  if constexpr (Operation == Op::Add) return hn::Add(a, b);
  if constexpr (Operation == Op::Subtract) return hn::Sub(a, b);
  if constexpr (Operation == Op::Multiply) return hn::Mul(a, b);
  if constexpr (Operation == Op::Divide) return hn::Div(a, b);
  if constexpr (Operation == Op::Negate) return hn::Neg(a);
  if constexpr (Operation == Op::Sqrt) return hn::Sqrt(a);
  if constexpr (Operation == Op::Sin) return hn::Sin(Tag(), a);
  if constexpr (Operation == Op::Cos) return hn::Cos(Tag(), a);
  if constexpr (Operation == Op::Exp) return hn::Exp(Tag(), a);
}

/// Highway's functions hold on a stated range; the C library takes the arguments outside it.
template <Op Operation>
HWY_INLINE void applyInRange(const double* a, const double* b, std::size_t count, double* out) {
  constexpr bool limited = Operation == Op::Sin || Operation == Op::Cos || Operation == Op::Exp;
  constexpr double lowest = Operation == Op::Exp ? -1e9 : -39000;
  constexpr double highest = Operation == Op::Exp ? 700 : 39000;
  const Tag d;
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto x = hn::LoadU(d, a + i);
    const auto isInRange = hn::And(hn::Gt(x, hn::Set(d, lowest)), hn::Lt(x, hn::Set(d, highest)));
    // They round their argument to an integer, which is undefined for others.
    const auto safe = limited ? hn::IfThenElseZero(isInRange, x) : x;
    hn::StoreU(applyToVector<Operation>(safe, hn::LoadU(d, b + i)), d, out + i);
    if (!limited || hn::AllTrue(d, isInRange)) continue;
    for (std::size_t k = i; k < i + hn::Lanes(d); ++k) {
      if (!(a[k] > lowest && a[k] < highest)) out[k] = apply(Operation, a[k]);
    }
  }
}

void applyToBatchKernel(Op op, const double* a, const double* b, std::size_t count, double* out) {
  // clang-format off
  switch (op) {
    case Op::Add: return applyInRange<Op::Add>(a, b, count, out);
    case Op::Subtract: return applyInRange<Op::Subtract>(a, b, count, out);
    case Op::Multiply: return applyInRange<Op::Multiply>(a, b, count, out);
    case Op::Divide: return applyInRange<Op::Divide>(a, b, count, out);
    case Op::Negate: return applyInRange<Op::Negate>(a, b, count, out);
    case Op::Sqrt: return applyInRange<Op::Sqrt>(a, b, count, out);
    case Op::Sin: return applyInRange<Op::Sin>(a, b, count, out);
    case Op::Cos: return applyInRange<Op::Cos>(a, b, count, out);
    case Op::Exp: return applyInRange<Op::Exp>(a, b, count, out);
    default: for (std::size_t i = 0; i < count; ++i) out[i] = apply(op, a[i], b[i]);
  }
  // clang-format on
}

}  // namespace cfmax::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cfmax {

HWY_EXPORT(applyToBatchKernel);

void applyToBatch(Op op, const double* a, const double* b, std::size_t count, double* out) {
  HWY_DYNAMIC_DISPATCH(applyToBatchKernel)(op, a, b, count, out);
}

}  // namespace cfmax
#endif
