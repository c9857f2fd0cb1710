#pragma once

#include "stepping/tiling.hpp"

namespace cfmax {

/// All that the stages need on one tile and its margin, listed by row so that a step searches nothing.
/// Indices count from the tile's first node. A row is a `line` along y in a `plane` along z.
class GeneralTile {
 public:
  /// Each stage does this many lines at a time.
  static constexpr int blockLines = 4;
  /// The rings of a stage and of ψ, in lines in 2-D and in planes in 3-D. ψ is updated in place from stage to
  /// stage, so its ring spans all four.
  static constexpr int ringDepth(int dim) { return dim == 2 ? blockLines + 4 : 5; }
  static constexpr int layerRingDepth(int dim) { return dim == 2 ? 16 : 8; }

  /// Whole vectors, up to `end`, that have the same coefficients.
  struct Stretch {
    int end;
    int coefficients;
    bool lossy;
    /// They differ from node to node.
    bool mixed;
  };
  /// A node of some row.
  struct Place {
    int x;
    int line;
    int slot;
  };
  struct Term {
    Place place;
    int number;
    double gain;
  };
  /// Adds weight × the node `from`, which is `planesUp` above, in the stage before.
  struct Coupling {
    Place place;
    Place from;
    int planesUp;
    double weight;
  };
  /// The part of a lining of the absorbing layer that the stages reach.
  struct SheetPart {
    const AbsorbingLayer::Lining* lining;
    IndexBox box;
    /// Where its ring starts among the rings.
    std::ptrdiff_t ring;
    /// What edits of the stencil add to ∂ψ/∂t.
    RowTable<Coupling> couplings;
  };

  GeneralTile(const StepOperator& step, const IndexBox& box);

  [[nodiscard]] const IndexBox& box() const { return box_; }
  [[nodiscard]] int rowOf(int line, int plane) const {
    return line - reach_.begin[1] + reach_.extent(1) * (plane - reach_.begin[2]);
  }
  [[nodiscard]] const RowTable<Stretch>& stretches() const { return stretches_; }
  /// A vector of gains, and one of losses.
  [[nodiscard]] const double* gains(const Stretch& stretch, int slot) const {
    return &coefficients_[stretch.coefficients + 2 * vectorWidth * slot];
  }
  [[nodiscard]] const double* losses(const Stretch& stretch, int slot) const {
    return gains(stretch, slot) + vectorWidth;
  }
  [[nodiscard]] const RowTable<Term>& terms() const { return terms_; }
  [[nodiscard]] const RowTable<Coupling>& couplings() const { return couplings_; }
  [[nodiscard]] const std::vector<SheetPart>& linings() const { return linings_; }

  [[nodiscard]] const PlaneLayout& ringLayout() const { return ringLayout_; }
  [[nodiscard]] std::ptrdiff_t ringDoubles() const { return ringDoubles_; }

 private:
  [[nodiscard]] Index3 inGrid(const Index3& local) const;
  void listStretches(const StepOperator& step);
  void listTerms(const StepOperator& step);
  /// With a lining, those of its term of the curl alone.
  [[nodiscard]] RowTable<Coupling> listCouplings(const StepOperator& step, const IndexBox& within,
                                                 const AbsorbingLayer::Lining* lining) const;
  void listSheets(const StepOperator& step);

  IndexBox box_;
  /// The nodes whose values in the first stage matter.
  IndexBox reach_;
  PlaneLayout ringLayout_;
  std::ptrdiff_t ringDoubles_;
  std::vector<double> coefficients_;
  RowTable<Stretch> stretches_;
  RowTable<Term> terms_;
  RowTable<Coupling> couplings_;
  std::vector<SheetPart> linings_;
};

}  // namespace cfmax
