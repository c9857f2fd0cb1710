#include "stepping/sweep.hpp"

#include "stepping/plain_sweep.hpp"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stepping/sweep.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "stepping/row_kernels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cfmax::HWY_NAMESPACE {

/// Steps one tile. Within it x counts from the tile's first node, `line` is y in 3-D and 0 in 2-D, and
/// `plane` is the index along the last axis.
template <int Dim, int Order>
class TileSweep {
 public:
  TileSweep(const SweepJob& job, Sweep::Workspace& space, const IndexBox& tile)
      : job_(job), space_(space), tile_(tile), slots_(sizeOf(job.grid.components())) {
    for (int slot = 0; slot < slots_; ++slot) {
      const Component c = job.grid.components()[slot];
      Equation& equation = equations_[slot];
      equation.currents = &job.currents.arraysOf(slot);
      for (const Partial& partial : job.grid.partials(c)) {
        equation.terms[equation.termCount++] = {job.grid.slotOf(partial.of), partial.axis,
                                                job.grid.taps(c, partial.axis).front().offset,
                                                partial.sign / job.grid.spacing(partial.axis)};
      }
      for (const Sheet& sheet : job.layer.sheets()) {
        if (sheet.component != c || sheet.box.clippedTo(tile.grown(vectorWidth, Dim)).count() == 0) continue;
        equation.sheets[equation.sheetCount++] = &sheet;
      }
    }
  }

  bool run() {
    const int first = tile_.begin[Dim - 1];
    for (int front = first - 2 * lag(0); front < tile_.end[Dim - 1]; ++front) {
      for (int stage = 0; stage < stageCount; ++stage) {
        const int plane = front + lag(stage);
        if (plane >= first - margin(stage) && plane < tile_.end[Dim - 1] + margin(stage))
          advancePlane(stage, plane);
      }
    }
    return hn::AllTrue(Tag(), hn::Eq(poison_, all(0)));
  }

 private:
  using Sheet = AbsorbingLayer::Sheet;
  struct Term {
    int slot;
    int axis;
    int firstTap;
    double scale;
  };
  struct Equation {
    std::array<Term, 2> terms{};
    int termCount = 0;
    const std::vector<CurrentArray>* currents = nullptr;
    std::array<const Sheet*, 4> sheets{};
    int sheetCount = 0;
  };
  /// The five planes around the current one, in the fields or in a ring.
  struct Planes {
    std::array<double*, Sweep::ringPlanes> around;
    std::ptrdiff_t slotStride;
    std::ptrdiff_t lineStride;

    [[nodiscard]] HWY_INLINE double* row(int slot, int line, int plane = 0) const {
      return around[plane + 2] + slot * slotStride + (Dim == 3 ? line * lineStride : 0);
    }
  };
  struct Stage {
    int number;
    double dt;
    int from;
    int to;
    int plane;
    Planes start;
    Planes previous;
    Planes out;
    const double* upcoming;
  };

  /// How far a stage runs ahead of the last, and how far beyond the tile the later stages read it.
  static constexpr int lag(int stage) { return (stageCount - 1 - stage) * Order / 2; }
  static constexpr int margin(int stage) {
    return Order == 4 ? std::array{5, 3, 2, 0}[stage] : std::array{2, 1, 1, 0}[stage];
  }

  [[nodiscard]] HWY_INLINE Index3 indexOf(int line, int plane) const {
    return Dim == 3 ? Index3{tile_.begin[0], tile_.begin[1] + line, plane} : Index3{tile_.begin[0], plane, 0};
  }

  [[nodiscard]] HWY_INLINE Planes planesOf(const Fields& fields, int plane) const {
    const BlockLayout& layout = fields.layout();
    Planes planes{{}, layout.size(), layout.stride(1)};
    double* centre = const_cast<double*>(fields.data()) + layout.offset(indexOf(0, plane));
    for (int k = 0; k < Sweep::ringPlanes; ++k) planes.around[k] = centre + (k - 2) * layout.stride(Dim - 1);
    return planes;
  }

  [[nodiscard]] HWY_INLINE std::ptrdiff_t originInPlane() const {
    return 2 * vectorWidth + (Dim == 3 ? (haloWidth + 1) * space_.rowStride : 0);
  }

  [[nodiscard]] HWY_INLINE Planes planesOf(int stage, int plane) const {
    Planes planes{{}, space_.planeSize, space_.rowStride};
    const std::ptrdiff_t planeStride = slots_ * space_.planeSize;
    double* ring =
        space_.stages.data() + originInPlane() + std::ptrdiff_t{stage} * Sweep::ringPlanes * planeStride;
    unsigned place = static_cast<unsigned>(plane - tile_.begin[Dim - 1] + 10) % Sweep::ringPlanes;
    for (double*& pointer : planes.around) {
      pointer = ring + place * planeStride;
      place = place + 1 == Sweep::ringPlanes ? 0 : place + 1;
    }
    return planes;
  }

  /// The middle stages work from cache, so they fetch what the first will read and the last will write.
  [[nodiscard]] HWY_INLINE const double* upcomingFor(int stage, const Planes& start) const {
    const double* here = start.row(0, 0);
    const std::ptrdiff_t plane = job_.now.layout().stride(Dim - 1);
    if (Dim == 3)
      return stage == stageCount - 1 ? job_.next.data() + (here - job_.now.data()) + start.lineStride
                                     : here + start.lineStride + (stage == 0 ? plane : 0);
    if (stage == 2) return job_.next.data() + (here - job_.now.data()) - (lag(2) - 1) * plane;
    return stage == 1 ? here + 5 * plane : here;
  }

  HWY_INLINE void advancePlane(int number, int plane) {
    const bool last = number == stageCount - 1;
    const int reach = (margin(number) + lanes - 1) / lanes * lanes;
    const Planes start = planesOf(job_.now, plane);
    const Stage stage{number,
                      job_.dt / (stageCount - number),
                      -reach,
                      tile_.extent(0) + margin(number),
                      plane,
                      start,
                      number == 0 ? start : planesOf(number - 1, plane),
                      last ? planesOf(job_.next, plane) : planesOf(number, plane),
                      upcomingFor(number, start)};
    if constexpr (Dim == 2) {
      advancePlanarRows(stage);
    } else {
      for (int line = -margin(number); line < tile_.extent(1) + margin(number); ++line) {
        for (int slot = 0; slot < componentCount; ++slot) advanceRow(stage, slot, line);
      }
    }
  }

  [[nodiscard]] HWY_INLINE Derivative<Order> derivative(const Planes& of, const Term& term, int line) const {
    Derivative<Order> d{{}, term.scale};
    if (term.axis == Dim - 1) {
      for (int k = 0; k < Order; ++k) d.taps[k] = of.row(term.slot, line, term.firstTap + k);
    } else {
      const std::ptrdiff_t step = Dim == 2 || term.axis == 0 ? 1 : of.lineStride;
      for (int k = 0; k < Order; ++k) d.taps[k] = of.row(term.slot, line) + (term.firstTap + k) * step;
    }
    return d;
  }

  template <int Terms>
  [[nodiscard]] HWY_INLINE Row<Order, Terms> rowOf(const Stage& stage, int slot, int line) const {
    Row<Order, Terms> row{{},
                          stage.start.row(slot, line),
                          stage.previous.row(slot, line),
                          stage.out.row(slot, line),
                          stage.upcoming + (stage.start.row(slot, line) - stage.start.row(0, 0))};
    for (int t = 0; t < Terms; ++t) row.curl[t] = derivative(stage.previous, equations_[slot].terms[t], line);
    return row;
  }

  [[nodiscard]] HWY_INLINE const MediumRun* firstRun(const Stage& stage, int slot, int line) const {
    const Index3 index = indexOf(line, stage.plane);
    return job_.coefficients.runs()
        .from(job_.coefficients.rows()(slot, index[1], index[2]), index[0] + stage.from)
        .data();
  }

  // Runs go from left to right, so that each mends what the one before wrote beyond its end.
  HWY_INLINE void advanceRow(const Stage& stage, int slot, int line) {
    const Row<Order, 2> row = rowOf<2>(stage, slot, line);
    const MediumRun* run = firstRun(stage, slot, line);
    for (int x = stage.from; x < stage.to; ++run) {
      const int end = std::min(stage.to, run->x + 1 - tile_.begin[0]);
      if (run->gain == 0) {
        clearRun(row.out, x, end);
      } else if (run->loss == 0) {
        advanceRun<false>(row, stage.dt * run->gain, 0, x, end);
      } else {
        advanceRun<true>(row, stage.dt * run->gain, stage.dt * run->loss, x, end);
      }
      x = end;
    }
    finishRow(stage, slot, line, row);
  }

  HWY_INLINE void advancePlanarRows(const Stage& stage) {
    const bool transverseMagnetic = job_.grid.has(Ez);
    const std::array<int, 3> slots = transverseMagnetic ? std::array{1, 2, 0} : std::array{0, 1, 2};
    const Row<Order, 1> ofX = rowOf<1>(stage, slots[0], 0);
    const Row<Order, 1> ofY = rowOf<1>(stage, slots[1], 0);
    const Row<Order, 2> ofZ = rowOf<2>(stage, slots[2], 0);
    std::array<const MediumRun*, 3> runs{firstRun(stage, slots[0], 0), firstRun(stage, slots[1], 0),
                                         firstRun(stage, slots[2], 0)};
    for (int x = stage.from; x < stage.to;) {
      const int last = std::min({runs[0]->x, runs[1]->x, runs[2]->x});
      const int end = std::min(stage.to, last + 1 - tile_.begin[0]);
      std::array<double, 3> gains;
      std::array<double, 3> losses;
      for (int c = 0; c < 3; ++c) {
        gains[c] = stage.dt * runs[c]->gain;
        losses[c] = stage.dt * runs[c]->loss;
        runs[c] += runs[c]->x == last ? 1 : 0;
      }
      const bool lossy = losses[0] + losses[1] + losses[2] != 0;
      constexpr int staggered = 1 - Order / 2;
      if (transverseMagnetic && !lossy)
        advancePlanarRun<false, staggered>(ofX, ofY, ofZ, gains, losses, x, end);
      if (transverseMagnetic && lossy)
        advancePlanarRun<true, staggered>(ofX, ofY, ofZ, gains, losses, x, end);
      if (!transverseMagnetic && !lossy)
        advancePlanarRun<false, staggered - 1>(ofX, ofY, ofZ, gains, losses, x, end);
      if (!transverseMagnetic && lossy)
        advancePlanarRun<true, staggered - 1>(ofX, ofY, ofZ, gains, losses, x, end);
      x = end;
    }
    finishRow(stage, slots[0], 0, ofX);
    finishRow(stage, slots[1], 0, ofY);
    finishRow(stage, slots[2], 0, ofZ);
  }

  /// Adds all that is not the plain stencil.
  template <int Terms>
  HWY_INLINE void finishRow(const Stage& stage, int slot, int line, const Row<Order, Terms>& row) {
    const Equation& equation = equations_[slot];
    const Index3 index = indexOf(line, stage.plane);
    const int number = job_.coefficients.rows()(slot, index[1], index[2]);
    const int x0 = index[0];
    for (const Link& link : job_.coefficients.links().from(number, x0 + stage.from)) {
      const int x = link.x - x0;
      if (x >= stage.to) break;
      row.out[x] += stage.dt * link.gain * link.weight * row.curl[link.partial].taps[link.tap][x];
    }
    for (const TermSlot& term : job_.termSlots.from(number, x0 + stage.from)) {
      if (term.x - x0 >= stage.to) break;
      row.out[term.x - x0] += stage.dt * term.gain * job_.terms[stageCount * term.number + stage.number];
    }
    for (const CurrentArray& current : *equation.currents) {
      const double factor = stage.dt * current.stageFactors[stage.number];
      const int from = std::max(stage.from, current.support[number].first - x0);
      const int to = std::min(stage.to, current.support[number].second - x0);
      if (factor == 0 || from >= to) continue;
      addMultiple(factor, current.values.data() + job_.now.layout().offset(index), row.out, from, to);
    }
    for (int s = 0; s < equation.sheetCount; ++s) {
      const Sheet& sheet = *equation.sheets[s];
      if (!sheet.box.contains({sheet.box.begin[0], index[1], index[2]})) continue;
      absorb(stage, sheet, row.curl[sheet.partial], slot, line, number, row.out);
    }
    if (stage.number == stageCount - 1) poison_ = poison(row.out, tile_.extent(0), poison_);
  }

  /// Adds the layer's ψ of the stage before to the row, and advances ψ.
  void absorb(const Stage& stage, const Sheet& sheet, const Derivative<Order>& term, int slot, int line,
              int number, double* out) {
    const Index3 index = indexOf(line, stage.plane);
    const int from = std::max(stage.from, sheet.box.begin[0] - index[0]);
    const int to = std::min(stage.to, sheet.box.end[0] - index[0]);
    const unsigned place = static_cast<unsigned>(stage.plane) % Sweep::layerPlanes;
    const std::ptrdiff_t ringPlane = ((place * slots_ + slot) * 2 + sheet.partial) * 2 + sheet.side;
    double* ring =
        space_.layer.data() + originInPlane() + ringPlane * space_.planeSize + line * space_.rowStride;
    const std::ptrdiff_t offset = sheet.offset(index);
    const double* start = job_.layer.values() + offset;
    const double* previous = stage.number == 0 ? start : ring;
    double* next = stage.number == stageCount - 1 ? job_.layer.nextValues() + offset : ring;
    const int depth = index[sheet.axis] - sheet.box.begin[sheet.axis];
    const ScaledDerivative<Order> slope(term, 1);
    const Pack dt = all(stage.dt);

    const MediumRun* run = job_.coefficients.runs().from(number, index[0] + from).data();
    for (int x = from; x < to; x += lanes) {
      const Pack sigma = sheet.axis == 0 ? load(&sheet.sigma[depth + x]) : all(sheet.sigma[depth]);
      const Pack decay = sheet.axis == 0 ? load(&sheet.decay[depth + x]) : all(sheet.decay[depth]);
      const Pack psi = load(previous + x);
      const Pack fall = hn::MulAdd(decay, psi, hn::Mul(sigma, slope.addTo(all(0), x)));
      store(hn::NegMulAdd(dt, fall, load(start + x)), next + x);
      store(hn::MulAdd(hn::Mul(dt, gains(run, index[0] + x)), psi, load(out + x)), out + x);
    }
    for (const Link& link : job_.coefficients.links().from(number, index[0] + from)) {
      const int x = link.x - index[0];
      if (x >= to) break;
      if (link.partial != sheet.partial) continue;
      next[x] -=
          stage.dt * sheet.sigma[depth + (sheet.axis == 0 ? x : 0)] * link.weight * term.taps[link.tap][x];
    }
  }

  /// The gains of a vector of nodes from `x`. Moves `run` on to the one that holds x.
  static HWY_INLINE Pack gains(const MediumRun*& run, int x) {
    while (run->x < x) ++run;
    if (run->x >= x + lanes - 1) return all(run->gain);
    std::array<double, lanes> each;
    const MediumRun* holder = run;
    for (int k = 0; k < lanes; ++k) {
      while (holder->x < x + k) ++holder;
      each[k] = holder->gain;
    }
    return load(each.data());
  }

  Pack poison_ = all(0);
  const SweepJob& job_;
  Sweep::Workspace& space_;
  IndexBox tile_;
  int slots_;
  std::array<Equation, componentCount> equations_;
};

bool sweepKernel(const SweepJob& job, Sweep::Workspace& space, const IndexBox& tile) {
  const bool fourth = job.grid.order() == 4;
  if (job.grid.dim() == 2)
    return fourth ? TileSweep<2, 4>(job, space, tile).run() : TileSweep<2, 2>(job, space, tile).run();
  return fourth ? TileSweep<3, 4>(job, space, tile).run() : TileSweep<3, 2>(job, space, tile).run();
}

const char* targetName() { return hwy::TargetName(HWY_TARGET); }

}  // namespace cfmax::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cfmax {
namespace {

/// The tail of a pulse is full of subnormal numbers, on which many processors take a hundred times longer.
class SubnormalsAsZero {
#if defined(__x86_64__)
 public:
  SubnormalsAsZero() { _mm_setcsr(saved_ | 0x8040U); }
  SubnormalsAsZero(const SubnormalsAsZero&) = delete;
  SubnormalsAsZero& operator=(const SubnormalsAsZero&) = delete;
  ~SubnormalsAsZero() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

}  // namespace

HWY_EXPORT(sweepKernel);
HWY_EXPORT(targetName);

Sweep::Sweep(const StepOperator& step, std::optional<TileLimits> limits) {
  const Grid& grid = step.grid;
  tiling_ = makeTiling(step, limits.value_or(TileLimits{grid.dim() == 2 ? 1040 : 264, 41}));
  int width = 0;
  int height = 0;
  for (const IndexBox& tile : tiling_.general) {
    width = std::max(width, roundUp(tile.extent(0), vectorWidth));
    height = std::max(height, tile.extent(1));
  }
  Workspace& space = workspace_;
  space.rowStride = (width + 4 * vectorWidth) | vectorWidth;
  space.planeSize = grid.dim() == 2 ? space.rowStride : space.rowStride * ((height + 2 * haloWidth + 2) | 1);
  const std::size_t allSlots = space.planeSize * grid.components().size();
  space.stages = AlignedArray(allSlots * ringPlanes * (stageCount - 1));
  space.layer = AlignedArray(allSlots * layerPlanes * 4);
}

bool Sweep::run(const SweepJob& job) {
  [[maybe_unused]] const SubnormalsAsZero guard;
  // A general tile may write a little beyond its right edge, so the tile there comes after it.
  bool finite = true;
  for (const IndexBox& tile : tiling_.general)
    finite = HWY_DYNAMIC_DISPATCH(sweepKernel)(job, workspace_, tile) && finite;
  return sweepPlainTiles(job.grid, tiling_.plain, job.dt, job.now, job.next) && finite;
}

const char* Sweep::instructionSet() { return HWY_DYNAMIC_DISPATCH(targetName)(); }

}  // namespace cfmax
#endif
