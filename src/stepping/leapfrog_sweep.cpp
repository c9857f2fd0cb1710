#include "stepping/leapfrog_sweep.hpp"

#include <algorithm>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stepping/leapfrog_sweep.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace cfmax::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <class Real, int Order>
class LeapfrogSweep {
 public:
  explicit LeapfrogSweep(const Pass<Real>& pass)
      : pass_(pass), layout_(pass.fields.layout()), fields_(pass.fields.data()) {
    for (int slot = 0; slot < sizeOf(pass.fields.grid().components()); ++slot)
      hasCurrents_ = hasCurrents_ || !pass.equations.currents.arraysOf(slot).empty();
  }

  // H reads E one node ahead, and E reads H two ahead. With those lags along y and z, a level finds what it
  // reads done, and overwrites nothing that is still to be read.
  bool run() {
    const IndexBox& widest = pass_.levels.front().rows;
    const bool flat = pass_.fields.grid().dim() == 2;
    const auto lagOf = [](int level) { return level + level / 2; };
    const int longestLag = lagOf(sizeOf(pass_.levels) - 1);
    for (int strip = widest.begin[1]; strip < widest.end[1] + longestLag; strip += pass_.stripHeight) {
      for (int front = widest.begin[2]; front < widest.end[2] + (flat ? 0 : longestLag); ++front) {
        for (int number = 0; number < sizeOf(pass_.levels); ++number) {
          const Level<Real>& level = pass_.levels[number];
          const int k = flat ? 0 : front - lagOf(number);
          const int first = strip - lagOf(number);
          if (k >= level.rows.begin[2] && k < level.rows.end[2])
            advanceRows(level, std::max(first, level.rows.begin[1]),
                        std::min(first + pass_.stripHeight, level.rows.end[1]), k);
        }
      }
      if (pass_.meanwhile != nullptr) (*pass_.meanwhile)();
    }
    return finite_;
  }

 private:
  using Step = HalfStep<Real>;
  using Tag = hn::CappedTag<Real, vectorWidth>;
  using Pack = hn::Vec<Tag>;
  static constexpr std::ptrdiff_t lanes = hn::MaxLanes(Tag());

  static HWY_INLINE Pack load(const Real* from) { return hn::LoadU(Tag(), from); }
  static HWY_INLINE void store(Pack values, Real* to) { hn::StoreU(values, Tag(), to); }
  static HWY_INLINE Pack all(Real value) { return hn::Set(Tag(), value); }

  /// The stencil over the weight of its inner nodes.
  static HWY_INLINE Pack difference(const Real* first, std::ptrdiff_t stride) {
    if constexpr (Order == 2) return hn::Sub(load(first + stride), load(first));
    return hn::NegMulAdd(all(Real{1} / 27), hn::Sub(load(first + 3 * stride), load(first)),
                         hn::Sub(load(first + 2 * stride), load(first + stride)));
  }

  /// Calls visit(first x, end, gains by x) for the parts of [from, to) that have a gain. x counts from the
  /// row's start.
  template <class Visit>
  static HWY_INLINE void forEachSegment(const Step& step, const int* segments, int from, int to,
                                        Visit visit) {
    for (int s = from / Step::segmentWidth; from < to; ++s) {
      const int end = std::min(to, (s + 1) * Step::segmentWidth);
      if (segments[s] >= 0) visit(from, end, step.gains.data() + segments[s] - s * Step::segmentWidth);
      from = end;
    }
  }

  HWY_NOINLINE HWY_FLATTEN void advanceRows(const Level<Real>& level, int first, int end, int k) {
    const Step& step = *level.step;
    const int parts = sizeOf(step.parts);
    Pack poison = all(0);
    for (int j = first; j < end; ++j) {
      const int row = step.rowOf(j, k);
      const typename Step::Row flags = step.rows[row];
      if (pass_.rows != Pass<Real>::All && flags.waits != (pass_.rows == Pass<Real>::Waiting)) continue;
      const Index3 start{step.box.begin[0], j, k};
      Real* values = fields_ + layout_.offset(start);
      if (flags.hasLoss) applyLoss(step, row);
      for (int p = 0; p < parts; ++p) {
        const typename Step::Part& part = step.parts[p];
        poison = part.differences.size() == 2
                     ? addCurl<2>(step, part, step.segmentsOf(row, p), values + part.start, poison)
                     : addCurl<1>(step, part, step.segmentsOf(row, p), values + part.start, poison);
      }
      for (unsigned bits = flags.sheets; bits != 0; bits &= bits - 1)
        addLayer(step, step.sheets[std::countr_zero(bits)], row, start, values);
      if (flags.hasItems) addItems(level, row);
      if (hasCurrents_) addCurrents(level, row, start, values);
      for (const typename Step::Part& part : step.parts) mirror(step, part, j, k, values + part.start);
    }
    finite_ = finite_ && hn::AllTrue(Tag(), hn::Eq(poison, all(0)));
  }

  /// Returns `poison` with NaN in it if a result is not finite.
  template <int Terms>
  HWY_INLINE Pack addCurl(const Step& step, const typename Step::Part& part, const int* segments,
                          Real* values, Pack poison) const {
    const typename Step::Difference one = part.differences[0];
    const typename Step::Difference other = part.differences[Terms - 1];
    const Pack ofOne = all(pass_.fraction * one.unit);
    const Pack ofOther = all(pass_.fraction * other.unit);
    forEachSegment(step, segments, 0, step.box.extent(0), [&](int from, int to, const Real* gains) HWY_ATTR {
      const Real* a = values + one.first + from;
      const Real* b = values + other.first + from;
      gains += from;
      for (Real *u = values + from, *end = values + to; u < end;
           u += lanes, a += lanes, b += lanes, gains += lanes) {
        Pack curl = hn::Mul(ofOne, difference(a, one.stride));
        if constexpr (Terms == 2) curl = hn::MulAdd(ofOther, difference(b, other.stride), curl);
        const Pack next = hn::MulAdd(load(gains), curl, load(u));
        store(next, u);
        poison = hn::Or(poison, hn::Sub(next, next));
      }
    });
    return poison;
  }

  HWY_INLINE void addLayer(const Step& step, const typename Step::Sheet& sheet, int row, const Index3& start,
                           Real* values) const {
    const AbsorbingLayer::Sheet& nodes = *sheet.nodes;
    Real* u = values + step.parts[sheet.part].start;
    Real* psi = pass_.psi + nodes.offset(start);
    const Real* read = u + sheet.difference.first;
    const std::ptrdiff_t stride = sheet.difference.stride;
    const std::ptrdiff_t depth = start[nodes.axis] - nodes.box.begin[nodes.axis];
    const Real* keep = sheet.keep.data() + depth;
    const Real* drive = sheet.drive.data() + depth;
    const auto advance = [&](int from, int to, const Real* gains, auto coefficientAt) HWY_ATTR {
      for (std::ptrdiff_t x = from; x < to; x += lanes) {
        const Pack before = load(psi + x);
        const Pack mean = hn::NegMulAdd(coefficientAt(1, x), difference(read + x, stride),
                                        hn::Mul(coefficientAt(0, x), before));
        store(hn::Sub(hn::Add(mean, mean), before), psi + x);
        store(hn::MulAdd(load(gains + x), mean, load(u + x)), u + x);
      }
    };
    forEachSegment(step, step.segmentsOf(row, sheet.part), std::max(nodes.box.begin[0] - start[0], 0),
                   std::min(nodes.box.end[0], step.box.end[0]) - start[0],
                   [&](int from, int to, const Real* gains) HWY_ATTR {
                     if (pass_.fraction != 1) {
                       for (int x = from; x < to; ++x) u[x] += pass_.fraction * gains[x] * psi[x];
                     } else if (nodes.axis == 0) {
                       advance(from, to, gains, [&](int which, std::ptrdiff_t x) HWY_ATTR {
                         return load((which == 0 ? keep : drive) + x);
                       });
                     } else {
                       const Pack even[2]{all(*keep), all(*drive)};
                       advance(from, to, gains,
                               [&](int which, std::ptrdiff_t) HWY_ATTR { return even[which]; });
                     }
                   });
  }

  HWY_INLINE void applyLoss(const Step& step, int row) const {
    for (const typename Step::LossRun& run : step.losses[row]) {
      Real* HWY_RESTRICT u = fields_ + run.at;
      const auto [now, last, beforeLast] = run.past;
      if (last == 0) {
        for (int x = 0; x < run.count; ++x) u[x] *= now;
        continue;
      }
      Real* HWY_RESTRICT once = pass_.past[0] + run.at;
      Real* HWY_RESTRICT twice = pass_.past[1] + run.at;
      for (int x = 0; x < run.count; ++x) {
        const Real next = now * u[x] + last * once[x] + beforeLast * twice[x];
        twice[x] = once[x];
        once[x] = u[x];
        u[x] = next;
      }
    }
  }

  HWY_INLINE void addItems(const Level<Real>& level, int row) const {
    const Step& step = *level.step;
    const Real fraction = pass_.fraction;
    Real* fields = fields_;
    for (const typename Step::Link& link : step.links[row])
      fields[link.at] += fraction * link.weight * fields[link.from];
    for (const typename Step::Term& term : step.termSlots[row])
      fields[term.at] += static_cast<Real>(fraction * term.weight * level.terms[term.number]);
    if (fraction != 1) return;
    for (const typename Step::LayerLink& link : step.layerLinks[row]) {
      fields[link.at] += link.weight * fields[link.from];
      pass_.psi[link.psi] += link.psiWeight * fields[link.from];
    }
  }

  void addCurrents(const Level<Real>& level, int row, const Index3& start, Real* values) const {
    const Step& step = *level.step;
    const double* factor = level.currentFactors.data();
    for (int p = 0; p < sizeOf(step.parts); ++p) {
      for (const CurrentArray& current : pass_.equations.currents.arraysOf(step.parts[p].slot)) {
        const double weight = pass_.fraction * *factor++;
        if (weight == 0) continue;
        const auto [first, end] =
            current.support[pass_.equations.coefficients.rows()(step.parts[p].slot, start[1], start[2])];
        const double* density = current.values.data() + layout_.offset(start);
        Real* HWY_RESTRICT u = values + step.parts[p].start;
        forEachSegment(step, step.segmentsOf(row, p), std::max(first - start[0], 0),
                       std::min(end, step.box.end[0]) - start[0],
                       [&](int from, int to, const Real* gains) HWY_ATTR {
                         for (int x = from; x < to; ++x)
                           u[x] += static_cast<Real>(weight * gains[x] * density[x]);
                       });
      }
    }
  }

  HWY_INLINE void mirror(const Step& step, const typename Step::Part& part, int j, int k,
                         Real* values) const {
    Real* byIndex = values - step.box.begin[0];
    for (const typename Step::Mirror& ghost : part.mirrors[0])
      byIndex[ghost.to] = ghost.sign * byIndex[ghost.from];
    const Index3& cells = pass_.fields.grid().cells();
    for (int a = 1; a < 3; ++a) {
      const int index = a == 1 ? j : k;
      if (index > 1 && index < cells[a] - 2) continue;
      for (const typename Step::Mirror& ghost : part.mirrors[a]) {
        if (ghost.from != index) continue;
        Real* image = values + (ghost.to - index) * layout_.stride(a);
        for (std::ptrdiff_t x = 0; x < step.box.extent(0); x += lanes)
          store(hn::Mul(all(ghost.sign), load(values + x)), image + x);
      }
    }
  }

  const Pass<Real>& pass_;
  const BlockLayout layout_;
  Real* const fields_;
  bool hasCurrents_ = false;
  bool finite_ = true;
};

template <class Real>
bool sweepInOrder(const Pass<Real>& pass) {
  return pass.fields.grid().order() == 4 ? LeapfrogSweep<Real, 4>(pass).run()
                                         : LeapfrogSweep<Real, 2>(pass).run();
}

bool leapfrogInDouble(const Pass<double>& pass) { return sweepInOrder(pass); }
bool leapfrogInSingle(const Pass<float>& pass) { return sweepInOrder(pass); }

}  // namespace cfmax::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cfmax {

HWY_EXPORT(leapfrogInDouble);
HWY_EXPORT(leapfrogInSingle);

bool sweepLeapfrog(const Pass<double>& pass) { return HWY_DYNAMIC_DISPATCH(leapfrogInDouble)(pass); }
bool sweepLeapfrog(const Pass<float>& pass) { return HWY_DYNAMIC_DISPATCH(leapfrogInSingle)(pass); }

}  // namespace cfmax
#endif
