// The absorbing layer's part of a stage. Highway includes this file once for each instruction set.
#if defined(CFMAX_LAYER_KERNEL_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CFMAX_LAYER_KERNEL_INL
#undef CFMAX_LAYER_KERNEL_INL
#else
#define CFMAX_LAYER_KERNEL_INL
#endif

#include "stepping/row_kernels-inl.hpp"
#include "stepping/stage.hpp"

HWY_BEFORE_NAMESPACE();
namespace cfmax::HWY_NAMESPACE {

/// Adds one lining's ψ of the stage before to the fields, and advances ψ.
template <int Dim, int Order>
class LayerKernel {
 public:
  HWY_INLINE LayerKernel(const SweepJob& job, const GeneralTile& tile, const GeneralTile::SheetPart& part,
                         double* rings)
      : job_(job), tile_(tile), part_(part), lining_(*part.lining), ring_(rings + part.ring) {}

  HWY_NOINLINE HWY_FLATTEN void advance(const Stage<Dim>& stage, const IndexBox& within) const {
    if (lining_.axis != 0) {
      advanceLines<false, 0>(stage, within);
    } else if (fieldOf(lining_.component) == Electric) {
      advanceLines<true, firstTap(Order, Electric)>(stage, within);
    } else {
      advanceLines<true, firstTap(Order, Magnetic)>(stage, within);
    }
    if (part_.couplings.empty()) return;
    for (const GeneralTile::Coupling& coupling :
         part_.couplings.rows(tile_.rowOf(within.begin[1], stage.plane), within.extent(1))) {
      if (stage.covers(coupling.place))
        nextOf(stage, coupling.place.line)[coupling.place.x] +=
            stage.dt * coupling.weight * stage.sourceOf(coupling);
    }
  }

 private:
  [[nodiscard]] HWY_INLINE std::ptrdiff_t offsetOf(int line, int plane) const {
    const Index3& origin = tile_.box().begin;
    return lining_.offset({origin[0], origin[1] + line, origin[2] + plane});
  }

  [[nodiscard]] HWY_INLINE double* inRing(int line, int plane) const {
    constexpr int mask = GeneralTile::layerRingDepth(Dim) - 1;
    const IndexBox& box = part_.box;
    const std::ptrdiff_t row = Dim == 2 ? line & mask : (plane & mask) * box.extent(1) + line - box.begin[1];
    return ring_ + row * box.extent(0) - box.begin[0];
  }

  [[nodiscard]] HWY_INLINE double* nextOf(const Stage<Dim>& stage, int line) const {
    return stage.number == stageCount - 1 || job_.lone ? job_.nextPsi + offsetOf(line, stage.plane)
                                                       : inRing(line, stage.plane);
  }

  template <bool AlongX, int FirstAlongX>
  HWY_INLINE void advanceLines(const Stage<Dim>& stage, const IndexBox& within) const {
    const int axis = lining_.axis;
    const Partial& partial = job_.grid.partials(lining_.component)[lining_.partial];
    const int slot = job_.grid.slotOf(lining_.component);
    const int source = job_.grid.slotOf(partial.of);
    const int first = firstTap(Order, fieldOf(lining_.component));
    const Pack unit = all(partial.sign * differenceScale(Order) / job_.grid.spacing(axis));
    const Pack dt = all(stage.dt);
    const std::ptrdiff_t originDepth = tile_.box().begin[axis] - lining_.box.begin[axis];
    const std::ptrdiff_t from = within.begin[0];
    const std::ptrdiff_t to = within.end[0];
    // Vector stores may alias anything, so what the loop needs is copied out first.
    const Rows<Dim> previousRows = stage.previous;
    const Rows<Dim> outRows = stage.out;
    const bool firstStage = stage.number == 0 || job_.lone;
    const bool lastStage = stage.number == stageCount - 1 || job_.lone;
    const std::ptrdiff_t toPrevious = job_.lone ? job_.lone->psi - job_.psi : 0;
    const int plane = stage.plane;
    const std::ptrdiff_t sheetStride = lining_.box.extent(0);
    const double* start = job_.psi + offsetOf(within.begin[1], plane);
    double* result = job_.nextPsi + offsetOf(within.begin[1], plane);
    // The second stage fetches what the first will read, and the third what the last will write.
    const std::ptrdiff_t along = sheetStride * (Dim == 2 ? 1 : lining_.box.extent(1));
    const int step = Dim == 2 ? GeneralTile::blockLines : 1;
    const std::ptrdiff_t ahead = stage.number == 1   ? (Order / 2 + step) * along
                                 : stage.number == 2 ? result - start + (step - Order / 2) * along
                                                     : 0;
    const double* sigmaAtOrigin = lining_.sigma.data() + originDepth;
    const double* decayAtOrigin = lining_.decay.data() + originDepth;
    const double* slotGains = tile_.gains({}, slot);
    for (int line = within.begin[1], row = tile_.rowOf(line, plane), lines = within.extent(1); lines > 0;
         --lines, ++line, ++row, start += sheetStride, result += sheetStride) {
      std::array<const double*, Order> taps;
      for (int k = 0; k < Order; ++k) {
        const int by = AlongX ? 0 : first + k;
        taps[k] =
            !AlongX && axis == 2 ? previousRows.at(source, line, by) : previousRows.at(source, line + by);
      }
      double* ring = inRing(line, plane);
      const double* previous = firstStage ? start + toPrevious : ring;
      double* next = lastStage ? result : ring;
      const double* upcoming = start + ahead;
      double* out = outRows.at(slot, line);
      const int depth = AlongX ? 0 : axis == 1 ? line : plane;
      const double* sigmas = sigmaAtOrigin + depth;
      const double* decays = decayAtOrigin + depth;
      const GeneralTile::Stretch* stretch = tile_.stretches()[row].data();
      for (std::ptrdiff_t x = from; x < to;) {
        while (stretch->end <= x) ++stretch;
        const double* gains = slotGains + stretch->coefficients;
        for (const std::ptrdiff_t end = std::min<std::ptrdiff_t>(to, stretch->end); x < end; x += lanes) {
          const Pack slope = difference<Order>(
              [&]<int K>() HWY_ATTR { return loadShifted < AlongX ? FirstAlongX + K : 0 > (taps[K] + x); });
          const Pack psi = load(previous + x);
          const Pack fall =
              hn::MulAdd(AlongX ? load(decays + x) : all(*decays), psi,
                         hn::Mul(hn::Mul(unit, AlongX ? load(sigmas + x) : all(*sigmas)), slope));
          prefetch(upcoming + x);
          store(hn::NegMulAdd(dt, fall, load(start + x)), next + x);
          store(hn::MulAdd(hn::Mul(dt, load(gains + laneOf(x))), psi, load(out + x)), out + x);
        }
      }
    }
  }

  const SweepJob& job_;
  const GeneralTile& tile_;
  const GeneralTile::SheetPart& part_;
  const AbsorbingLayer::Lining& lining_;
  double* ring_;
};

}  // namespace cfmax::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
