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
  /// Of one component. A block's rows stay in the first-level cache while all that acts on them is added.
  static constexpr int blockBytes = 6 << 10;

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
      if (segments[s] != 0) visit(from, end, step.gains.data() + segments[s] - s * Step::segmentWidth);
      from = end;
    }
  }

  /// Rows `first` up to `end` of one plane, which all belong to this pass.
  struct Block {
    int first;
    int end;
    int plane;
    /// The first one's number, and its first node in the first component's array.
    int row;
    Real* values;
  };

  void advanceRows(const Level<Real>& level, int first, int end, int k) {
    const Step& step = *level.step;
    const auto isTaken = [&](int j) {
      return pass_.rows == Pass<Real>::All ||
             step.waits[step.rowOf(j, k)] == (pass_.rows == Pass<Real>::Waiting);
    };
    const int most = std::max(1, blockBytes / (step.box.extent(0) * static_cast<int>(sizeof(Real))));
    for (int j = first, last = first; j < end; j = std::max(last, j + 1)) {
      for (last = j; last < std::min(end, j + most) && isTaken(last);) ++last;
      if (last > j)
        advanceBlock(level,
                     {j, last, k, step.rowOf(j, k), fields_ + layout_.offset({step.box.begin[0], j, k})});
    }
  }

  HWY_NOINLINE HWY_FLATTEN void advanceBlock(const Level<Real>& level, const Block& block) {
    const Step& step = *level.step;
    const int count = block.end - block.first;
    if (!step.losses.empty()) applyLoss(step.losses.rows(block.row, count));
    if (step.parts.size() == 3) {
      step.field == Electric ? addWholeCurl<Electric>(step, block) : addWholeCurl<Magnetic>(step, block);
    } else {
      for (int p = 0; p < sizeOf(step.parts); ++p)
        step.parts[p].differences.size() == 2 ? addCurl<2>(step, p, block) : addCurl<1>(step, p, block);
    }
    for (const typename Step::Lining& lining : step.linings) {
      const IndexBox& box = lining.nodes->box;
      if (block.plane < box.begin[2] || block.plane >= box.end[2] || block.end <= box.begin[1] ||
          block.first >= box.end[1])
        continue;
      lining.nodes->axis == 0 ? addLayer<true>(step, lining, block) : addLayer<false>(step, lining, block);
    }
    addItems(level, block.row, count);
    for (int r = 0; r < count && hasCurrents_; ++r)
      addCurrents(level, block.row + r, {step.box.begin[0], block.first + r, block.plane},
                  block.values + r * layout_.stride(1));
    for (const typename Step::Part& part : step.parts) mirror(step, part, block);
  }

  HWY_INLINE void notePoison(Pack poison) { finite_ = finite_ && hn::AllTrue(Tag(), hn::Eq(poison, all(0))); }

  /// All three components of a 3-D field in one loop, which keeps most streams of memory under way.
  template <Field Of>
  HWY_NOINLINE HWY_FLATTEN void addWholeCurl(const Step& step, const Block& block) {
    const std::ptrdiff_t slot = layout_.size();
    const std::array<std::ptrdiff_t, 3> strides{1, layout_.stride(1), layout_.stride(2)};
    constexpr int firstTap = (Of == Electric ? 1 : 0) - Order / 2;
    // The first derivative of component c is along axis c + 1.
    const Pack units[3]{all(pass_.fraction * step.parts[2].differences[0].unit),
                        all(pass_.fraction * step.parts[0].differences[0].unit),
                        all(pass_.fraction * step.parts[1].differences[0].unit)};
    const Real* patterns = step.gains.data();
    const int* segments = step.segmentsOf(block.row, 0);
    const int perRow = step.segmentsPerRow;
    const int width = step.box.extent(0);
    Pack poison = all(0);
    Real* row = block.values + step.parts[0].start;
    for (int rows = block.end - block.first; rows > 0; --rows, row += strides[1], segments += 3 * perRow) {
      for (int s = 0; s < perRow; ++s) {
        if ((segments[s] | segments[perRow + s] | segments[2 * perRow + s]) == 0) continue;
        const std::array gains{patterns + segments[s], patterns + segments[perRow + s],
                               patterns + segments[2 * perRow + s]};
        Real* own = row + s * Step::segmentWidth;
        const Real* other = own + (Of == Electric ? 3 : -3) * slot;
        for (std::ptrdiff_t x = 0, end = std::min(Step::segmentWidth, width - s * Step::segmentWidth);
             x < end; x += lanes) {
          const auto advance = [&]<int C>() HWY_ATTR {
            constexpr int next = (C + 1) % 3;
            constexpr int last = (C + 2) % 3;
            const Pack curl = hn::MulSub(
                units[next], difference(other + last * slot + firstTap * strides[next] + x, strides[next]),
                hn::Mul(units[last],
                        difference(other + next * slot + firstTap * strides[last] + x, strides[last])));
            const Pack sum = hn::MulAdd(load(gains[C] + x), curl, load(own + C * slot + x));
            store(sum, own + C * slot + x);
            return sum;
          };
          const Pack one = advance.template operator()<0>();
          const Pack two = advance.template operator()<1>();
          poison = hn::MulAdd(hn::Add(hn::Add(one, two), advance.template operator()<2>()), all(0), poison);
        }
      }
    }
    notePoison(poison);
  }

  template <int Terms>
  HWY_NOINLINE HWY_FLATTEN void addCurl(const Step& step, int part, const Block& block) {
    const typename Step::Difference one = step.parts[part].differences[0];
    const typename Step::Difference other = step.parts[part].differences[Terms - 1];
    const Pack ofOne = all(pass_.fraction * one.unit);
    const Pack ofOther = all(pass_.fraction * other.unit);
    Pack poison = all(0);
    for (int r = 0; r < block.end - block.first; ++r) {
      Real* u = block.values + step.parts[part].start + r * layout_.stride(1);
      forEachSegment(step, step.segmentsOf(block.row + r, part), 0, step.box.extent(0),
                     [&](int from, int to, const Real* gains) HWY_ATTR {
                       for (std::ptrdiff_t x = from; x < to; x += lanes) {
                         Pack curl = hn::Mul(ofOne, difference(u + one.first + x, one.stride));
                         if constexpr (Terms == 2)
                           curl = hn::MulAdd(ofOther, difference(u + other.first + x, other.stride), curl);
                         const Pack sum = hn::MulAdd(load(gains + x), curl, load(u + x));
                         store(sum, u + x);
                         poison = hn::Or(poison, hn::Sub(sum, sum));
                       }
                     });
    }
    notePoison(poison);
  }

  template <bool AlongX>
  HWY_NOINLINE HWY_FLATTEN void addLayer(const Step& step, const typename Step::Lining& lining,
                                         const Block& block) const {
    const IndexBox& box = lining.nodes->box;
    const int axis = lining.nodes->axis;
    const Index3 start{step.box.begin[0], std::max(block.first, box.begin[1]), block.plane};
    const int from = std::max(box.begin[0] - start[0], 0);
    const int to = std::min(box.end[0], step.box.end[0]) - start[0];
    const typename Step::Difference along = lining.difference;
    const Real fraction = pass_.fraction;
    const std::ptrdiff_t rowStride = layout_.stride(1);
    const std::ptrdiff_t psiStride = box.extent(0);
    const std::ptrdiff_t segmentStride = sizeOf(step.parts) * step.segmentsPerRow;
    const std::ptrdiff_t depthStride = axis == 1 ? 1 : 0;
    const int* segments = step.segmentsOf(block.row + start[1] - block.first, lining.part);
    Real* u = block.values + step.parts[lining.part].start + (start[1] - block.first) * rowStride;
    Real* psi = pass_.psi + lining.nodes->offset(start);
    const Real* keep = lining.keep.data() + (start[axis] - box.begin[axis]);
    const Real* drive = lining.drive.data() + (start[axis] - box.begin[axis]);
    for (int rows = std::min(block.end, box.end[1]) - start[1]; rows > 0; --rows, u += rowStride,
             psi += psiStride, segments += segmentStride, keep += depthStride, drive += depthStride) {
      forEachSegment(step, segments, from, to, [&](int first, int end, const Real* gains) HWY_ATTR {
        if (HWY_UNLIKELY(fraction != 1)) {
          for (std::ptrdiff_t x = first; x < end; x += lanes)
            store(hn::MulAdd(hn::Mul(all(fraction), load(gains + x)), load(psi + x), load(u + x)), u + x);
          return;
        }
        for (std::ptrdiff_t x = first; x < end; x += lanes) {
          const Pack before = load(psi + x);
          const Pack mean = hn::NegMulAdd(AlongX ? load(drive + x) : all(*drive),
                                          difference(u + along.first + x, AlongX ? 1 : along.stride),
                                          hn::Mul(AlongX ? load(keep + x) : all(*keep), before));
          store(hn::Sub(hn::Add(mean, mean), before), psi + x);
          store(hn::MulAdd(load(gains + x), mean, load(u + x)), u + x);
        }
      });
    }
  }

  HWY_NOINLINE void applyLoss(std::span<const typename Step::LossRun> runs) const {
    for (const typename Step::LossRun& run : runs) {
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

  HWY_INLINE void addItems(const Level<Real>& level, int row, int count) const {
    const Step& step = *level.step;
    const Real fraction = pass_.fraction;
    Real* fields = fields_;
    for (const typename Step::Link& link : step.links.rows(row, count))
      fields[link.at] += fraction * link.weight * fields[link.from];
    for (const typename Step::Term& term : step.termSlots.rows(row, count))
      fields[term.at] += static_cast<Real>(fraction * term.weight * level.terms[term.number]);
    if (fraction != 1) return;
    for (const typename Step::LayerLink& link : step.layerLinks.rows(row, count)) {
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

  HWY_INLINE void mirror(const Step& step, const typename Step::Part& part, const Block& block) const {
    const std::ptrdiff_t stride = layout_.stride(1);
    Real* first = block.values + part.start;
    Real* end = first + (block.end - block.first) * stride;
    for (const typename Step::Mirror ghost : part.mirrors[0]) {
      const std::ptrdiff_t to = ghost.to - step.box.begin[0];
      const std::ptrdiff_t from = ghost.from - step.box.begin[0];
      for (Real* row = first; row < end; row += stride) row[to] = ghost.sign * row[from];
    }
    const auto copyRow = [&](Real* row, std::ptrdiff_t by, Real sign) HWY_ATTR {
      for (std::ptrdiff_t x = 0; x < step.box.extent(0); x += lanes)
        store(hn::Mul(all(sign), load(row + x)), row + by + x);
    };
    for (const typename Step::Mirror& ghost : part.mirrors[1]) {
      if (ghost.from >= block.first && ghost.from < block.end)
        copyRow(first + (ghost.from - block.first) * stride, (ghost.to - ghost.from) * stride, ghost.sign);
    }
    for (const typename Step::Mirror& ghost : part.mirrors[2]) {
      for (Real* row = first; row < end && ghost.from == block.plane; row += stride)
        copyRow(row, (ghost.to - ghost.from) * layout_.stride(2), ghost.sign);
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
