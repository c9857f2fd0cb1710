#include "stepping/tile_sweeps.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stepping/general_sweep.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "stepping/layer_kernel-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cfmax::HWY_NAMESPACE {

template <int Dim, int Order>
class GeneralSweep {
 public:
  GeneralSweep(const SweepJob& job, const GeneralTile& tile, double* rings)
      : job_(job), tile_(tile), rings_(rings) {
    for (int a = 0; a < Dim; ++a) units_[a] = differenceScale(Order) / job.grid.spacing(a);
    for (int slot = 0; slot < slots; ++slot)
      hasCurrents_ = hasCurrents_ || !job.currents.arraysOf(slot).empty();
  }

  HWY_FLATTEN bool run() {
    if (job_.lone) return runLoneStage(*job_.lone);
    const int length = tile_.box().extent(Dim - 1);
    std::array<Stage<Dim>, stageCount> stages{stageAt(0, 0), stageAt(1, 0), stageAt(2, 0), stageAt(3, 0)};
    for (int front = -lag(0) - margin(0); front < length; front += Dim == 2 ? blockLines : 1) {
      for (int number = 0; number < stageCount; ++number) {
        const int from = std::max(front + lag(number), -margin(number));
        const int to = std::min(front + lag(number) + (Dim == 2 ? blockLines : 1), length + margin(number));
        if (from >= to) continue;
        if constexpr (Dim == 2) {
          advanceLines(stages[number], from, to);
        } else {
          stages[number] = stageAt(number, from);
          const int end = tile_.box().extent(1) + margin(number);
          for (int line = -margin(number); line < end; line += blockLines)
            advanceLines(stages[number], line, std::min(end, line + blockLines));
        }
      }
    }
    return isClean(poison_);
  }

 private:
  static constexpr int slots = Dim == 2 ? 3 : componentCount;
  static constexpr int blockLines = GeneralTile::blockLines;
  static constexpr int depth = GeneralTile::ringDepth(Dim);

  HWY_NOINLINE HWY_FLATTEN bool runLoneStage(const SweepJob::LoneStage& lone) {
    const IndexBox& box = tile_.box();
    for (int plane = 0; plane < box.extent(2); ++plane) {
      const Rows<Dim> start = rowsOf(job_.now, plane);
      const Stage<Dim> stage{lone.number,
                             job_.dt / (stageCount - lone.number),
                             0,
                             box.extent(0),
                             plane,
                             start,
                             rowsOf(*lone.fields, plane),
                             rowsOf(job_.next, plane),
                             start.at(0, 1)};
      for (int line = 0; line < box.extent(1); line += blockLines)
        advanceLines(stage, line, std::min(box.extent(1), line + blockLines));
    }
    return isClean(poison_);
  }

  /// How far a stage runs ahead of the last, and how far beyond the tile the later stages read it.
  static constexpr int lag(int stage) { return (stageCount - 1 - stage) * Order / 2; }
  static constexpr int margin(int stage) {
    return Order == 4 ? std::array{5, 3, 2, 0}[stage] : std::array{2, 1, 1, 0}[stage];
  }

  [[nodiscard]] Rows<Dim> rowsOf(const Fields& fields, int plane) const {
    const BlockLayout& layout = fields.layout();
    Rows<Dim> rows{{}, layout.size(), layout.stride(1), -1};
    double* first = const_cast<double*>(fields.data()) + layout.offset(tile_.box().begin);
    for (int k = 0; k < 5; ++k) rows.planes[k] = first + (Dim == 3 ? (plane + k - 2) * layout.stride(2) : 0);
    return rows;
  }

  [[nodiscard]] Rows<Dim> ringOf(int stage, int plane) const {
    const PlaneLayout& layout = tile_.ringLayout();
    const std::ptrdiff_t planeStride = slots * layout.size;
    Rows<Dim> rows{{}, layout.size, Dim == 3 ? layout.lineStride : planeStride, depth - 1};
    for (int k = 0; k < 5; ++k) {
      rows.planes[k] =
          rings_ + layout.origin + (stage * depth + (Dim == 3 ? modulo(plane + k, depth) : 0)) * planeStride;
    }
    return rows;
  }

  [[nodiscard]] Stage<Dim> stageAt(int number, int plane) const {
    const Rows<Dim> start = rowsOf(job_.now, plane);
    // The middle stages work from cache, so they fetch what the first will read and the last will write.
    const std::ptrdiff_t along = job_.now.layout().stride(Dim - 1);
    const int step = Dim == 2 ? blockLines : 1;
    const double* upcoming = start.at(0, 0);
    if (number == 1) upcoming += (Order + step) * along;
    if (number == 2) upcoming = rowsOf(job_.next, plane).at(0, 0) + (step - lag(2)) * along;
    return {number,
            job_.dt / (stageCount - number),
            marginStart(margin(number)),
            tile_.box().extent(0) + margin(number),
            plane,
            start,
            number == 0 ? start : ringOf(number - 1, plane),
            number == stageCount - 1 ? rowsOf(job_.next, plane) : ringOf(number, plane),
            upcoming};
  }

  HWY_INLINE void advanceLines(const Stage<Dim>& stage, int first, int end) {
    if constexpr (Dim == 2) {
      job_.grid.has(Ez) ? advancePlanar<Electric>(stage, first, end)
                        : advancePlanar<Magnetic>(stage, first, end);
    } else {
      for (int line = first; line < end; ++line) {
        advanceField<Electric>(stage, line);
        advanceField<Magnetic>(stage, line);
      }
    }
    addSparseParts(stage, first, end);
    if (hasCurrents_) addCurrents(stage, first, end);
    for (const GeneralTile::SheetPart& part : tile_.linings()) {
      const IndexBox within =
          part.box.clippedTo({{stage.from, first, stage.plane}, {stage.to, end, stage.plane + 1}});
      if (within.count() > 0) LayerKernel<Dim, Order>(job_, tile_, part, rings_).advance(stage, within);
    }
    if (stage.number == stageCount - 1) lookForTrouble(stage, first, end);
  }

  /// out = start + Δt·(gain·curl − loss·previous) for three components of a row. `weigh` turns their Δt·gain
  /// into the weights that `curl` takes.
  template <class Weights, class Curl, class Weigh>
  HWY_INLINE void advanceRow(const Stage<Dim>& stage, int line, std::array<int, 3> slot, const Curl& curl,
                             Weigh weigh) const {
    const double* start = stage.start.at(0, line);
    const double* upcoming = stage.upcoming + line * stage.start.lineStride;
    const std::ptrdiff_t startStride = stage.start.slotStride;
    double* out = stage.out.at(0, line);
    const std::ptrdiff_t outStride = stage.out.slotStride;
    const Pack dt = all(stage.dt);
    std::ptrdiff_t done = stage.from;
    for (const GeneralTile::Stretch& stretch : tile_.stretches()[tile_.rowOf(line, stage.plane)]) {
      const auto advance = [&]<bool Lossy>(std::ptrdiff_t x, std::ptrdiff_t end) HWY_ATTR {
        const std::ptrdiff_t lane = laneOf(x);
        Pack gains[3];
        for (int c = 0; c < 3; ++c) gains[c] = hn::Mul(dt, load(tile_.gains(stretch, slot[c]) + lane));
        Weights weights;
        weigh(gains, weights);
        for (; x < end; x += lanes) {
          Pack sums[3];
          for (int c = 0; c < 3; ++c) {
            sums[c] = load(start + slot[c] * startStride + x);
            prefetch(upcoming + slot[c] * startStride + x);
            if constexpr (Lossy) {
              const Pack loss = hn::Mul(dt, load(tile_.losses(stretch, slot[c]) + lane));
              sums[c] = hn::NegMulAdd(loss, load(stage.previous.at(slot[c], line) + x), sums[c]);
            }
          }
          curl.addTo(sums, weights, x);
          for (int c = 0; c < 3; ++c) store(sums[c], out + slot[c] * outStride + x);
        }
        return x;
      };
      const int end = std::min(stretch.end, stage.to);
      while (done < end) {
        const std::ptrdiff_t sameUpTo = lanes < vectorWidth && stretch.mixed ? done + 1 : end;
        done = stretch.lossy ? advance.template operator()<true>(done, sameUpTo)
                             : advance.template operator()<false>(done, sameUpTo);
      }
    }
  }

  template <Field Of>
  HWY_NOINLINE HWY_FLATTEN void advanceField(const Stage<Dim>& stage, int line) const {
    CurlRow<Order, Of> curl{{}, stage.previous.slotStride, stage.previous.lineStride};
    for (int k = 0; k < Order; ++k)
      curl.planes[k] = stage.previous.at(componentOf(dual(Of), 0), line, curl.first + k);
    advanceRow<Pack[3][2]>(stage, line, {3 * Of, 3 * Of + 1, 3 * Of + 2}, curl,
                           [&](const Pack(&gains)[3], Pack(&weights)[3][2]) HWY_ATTR {
                             for (int c = 0; c < 3; ++c) {
                               for (int t = 0; t < 2; ++t)
                                 weights[c][t] =
                                     hn::Mul(gains[c], all(curlSign(Of) * units_[(c + 1 + t) % 3]));
                             }
                           });
  }

  template <Field OfZ>
  HWY_NOINLINE HWY_FLATTEN void advancePlanar(const Stage<Dim>& stage, int first, int end) const {
    constexpr std::array<int, 3> slot = OfZ == Electric ? std::array{1, 2, 0} : std::array{0, 1, 2};
    const Pack alongX = all(curlSign(OfZ) * units_[0]);
    const Pack alongY = all(-curlSign(OfZ) * units_[1]);
    for (int line = first; line < end; ++line) {
      PlanarRow<Order, OfZ> row{{}, stage.previous.at(slot[1], line), {}};
      for (int k = 0; k < Order; ++k) {
        row.xRows[k] = stage.previous.at(slot[0], line + row.first + k);
        row.zRows[k] = stage.previous.at(slot[2], line + row.otherFirst + k);
      }
      // The first stage loads one more vector at each end.
      for (int c = 1; c < 3 && stage.number == 1; ++c) {
        const double* upcoming =
            stage.upcoming + line * stage.start.lineStride + slot[c] * stage.start.slotStride;
        prefetch(upcoming + stage.from - lanes);
        prefetch(upcoming + stage.to + 2 * lanes - 4);
      }
      advanceRow<Pack[4]>(stage, line, slot, row, [&](const Pack(&gains)[3], Pack(&weights)[4]) HWY_ATTR {
        weights[0] = hn::Mul(gains[0], alongY);
        weights[1] = hn::Mul(gains[1], alongX);
        weights[2] = hn::Mul(gains[2], alongX);
        weights[3] = hn::Mul(gains[2], alongY);
      });
    }
  }

  /// The stage is a copy, so that the compiler knows that the stores leave it alone.
  HWY_INLINE void addSparseParts(const Stage<Dim> stage, int first, int end) const {
    const int row = tile_.rowOf(first, stage.plane);
    for (const GeneralTile::Coupling& coupling : tile_.couplings().rows(row, end - first)) {
      // The first stage finds the lists in memory.
      __builtin_prefetch(&coupling + 32);
      if (stage.covers(coupling.place))
        stage.out[coupling.place] += stage.dt * coupling.weight * stage.sourceOf(coupling);
    }
    const double* terms = job_.terms + stage.number;
    const std::span<const GeneralTile::Term> known = tile_.terms().rows(row, end - first);
    for (const GeneralTile::Term& term : known) {
      __builtin_prefetch(&term + 64);
      if (stage.covers(term.place))
        stage.out[term.place] += stage.dt * term.gain * terms[stageCount * term.number];
    }
    if (stage.number > 0) return;
    for (const GeneralTile::Term& term : tile_.terms().after(known))
      __builtin_prefetch(terms + stageCount * term.number);
  }

  void addCurrents(const Stage<Dim>& stage, int first, int end) const {
    const Index3& origin = tile_.box().begin;
    for (int slot = 0; slot < slots; ++slot) {
      for (const CurrentArray& current : job_.currents.arraysOf(slot)) {
        const double factor = stage.dt * current.stageFactors[stage.number];
        for (int line = first; line < end && factor != 0; ++line) {
          const Index3 index{origin[0], origin[1] + line, origin[2] + stage.plane};
          const auto [from, to] = current.support[job_.coefficients.rows()(slot, index[1], index[2])];
          if (from >= to) continue;
          addMultiple(factor, current.values.data() + job_.now.layout().offset(index),
                      stage.out.at(slot, line), std::max(stage.from, from - origin[0]),
                      std::min(stage.to, to - origin[0]));
        }
      }
    }
  }

  HWY_INLINE void lookForTrouble(const Stage<Dim>& stage, int first, int end) {
    for (int line = first; line < end; ++line) {
      const double* out = stage.out.at(0, line);
      poison_ = poisonOver(tile_.box().extent(0), poison_, [&](std::ptrdiff_t x) HWY_ATTR {
        Pack sum = load(out + x);
        for (int slot = 1; slot < slots; ++slot)
          sum = hn::Add(sum, load(out + slot * stage.out.slotStride + x));
        return sum;
      });
    }
  }

  Pack poison_ = all(0);
  const SweepJob& job_;
  const GeneralTile& tile_;
  double* rings_;
  /// ∂ is this times a `difference`.
  std::array<double, 3> units_{};
  bool hasCurrents_ = false;
};

bool generalKernel(const SweepJob& job, const GeneralTile& tile, double* rings) {
  const bool fourth = job.grid.order() == 4;
  if (job.grid.dim() == 2)
    return fourth ? GeneralSweep<2, 4>(job, tile, rings).run() : GeneralSweep<2, 2>(job, tile, rings).run();
  return fourth ? GeneralSweep<3, 4>(job, tile, rings).run() : GeneralSweep<3, 2>(job, tile, rings).run();
}

const char* targetName() { return hwy::TargetName(HWY_TARGET); }

}  // namespace cfmax::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cfmax {

HWY_EXPORT(generalKernel);
HWY_EXPORT(targetName);

bool sweepGeneralTile(const SweepJob& job, const GeneralTile& tile, double* rings) {
  return HWY_DYNAMIC_DISPATCH(generalKernel)(job, tile, rings);
}

const char* instructionSet() { return HWY_DYNAMIC_DISPATCH(targetName)(); }

}  // namespace cfmax
#endif
