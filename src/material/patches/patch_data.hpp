#pragma once

#include "correction/signal_sampler.hpp"
#include "material/patches/patch_fit.hpp"

namespace cfmax {

/// The surface data and volume currents of the patches between unequal media. A patch that has any fits the
/// difference between its fields and a particular solution in each piece.
class PatchData {
 public:
  /// What the data add to one patch at one step.
  struct Load {
    /// By piece; empty where it has no sources.
    std::vector<Series> particular;
    /// To the right-hand side of the normal equations, one column for each piece.
    Matrix rightSide;
  };

  PatchData(const CorrectionContext& context, const PatchTables& tables)
      : context_(context), tables_(tables) {}

  /// The patch's number here, or −1 if its data are zero.
  int add(const PatchFit& fit);
  [[nodiscard]] Load loadOf(int number, std::int64_t tick);

  template <class Visit>
  void forEachSampler(Visit&& visit) const {
    for (const auto& [key, source] : sources_) {
      if (source.sampler) visit(*source.sampler);
    }
  }

 private:
  struct Feed {
    SignalSampler* sampler = nullptr;
    SignalSampler::Block block{};
  };
  struct Patch {
    std::vector<int> regions;
    std::vector<SheetConditions> sheets;
    std::vector<Feed> ofPieces{};
    std::vector<Feed> ofSheets{};
  };
  struct Source {
    std::unique_ptr<SignalSampler> sampler;
    double negligible = 0;
  };

  /// The key of a region's own sources has the region on both sides.
  Feed feedOf(const SurfaceId& key, PointSet points, const Matrix* projection);
  void addSheet(const Patch& patch, int sheet, std::int64_t tick, Load& load) const;

  CorrectionContext context_;
  const PatchTables& tables_;
  std::map<SurfaceId, Source> sources_;
  std::vector<Patch> patches_;
};

}  // namespace cfmax
