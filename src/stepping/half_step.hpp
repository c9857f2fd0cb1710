#pragma once

#include <cstdint>
#include <vector>

#include "stepping/stepper.hpp"

namespace cfmax {

/// All that leapfrog needs to advance one field, listed by row so that a step searches nothing.
///
/// Differences are taken without 1/h, and gains hold Δt/h for the smallest h, so that single precision has
/// the same range in any units. ψ is stored times that h. Each gain is zero at a node that must not change.
template <class Real>
struct HalfStep {
  /// Rows are cut into segments of this many nodes. Segments with the same gains share them.
  static constexpr int segmentWidth = 256;

  /// One derivative of a curl: from a node to the first that it reads, and from that to the next.
  struct Difference {
    std::ptrdiff_t first;
    std::ptrdiff_t stride;
    Real unit;
  };
  /// A ghost beyond a closed side, and the node that it copies.
  struct Mirror {
    int from;
    int to;
    Real sign;
  };
  struct Part {
    int slot;
    /// From a node of the first component's array to the same node of this one's.
    std::ptrdiff_t start;
    std::vector<Difference> differences;
    /// By axis: those that the other field's stencils read.
    std::array<std::vector<Mirror>, 3> mirrors;
  };
  struct Lining {
    const AbsorbingLayer::Lining* nodes;
    int part;
    Difference difference;
    /// By depth: the mean of ψ over the step is keep·ψ − drive·difference.
    std::vector<Real> keep;
    std::vector<Real> drive;
  };

  // The items of rows. `at` and `from` are offsets in the fields; `x` orders them.
  struct Link {
    int x;
    Real weight;
    std::ptrdiff_t at;
    std::ptrdiff_t from;
  };
  /// What a link adds through ψ.
  struct LayerLink : Link {
    std::ptrdiff_t psi;
    Real psiWeight;
  };
  struct Term {
    int x;
    int number;
    std::ptrdiff_t at;
    double weight;
  };
  struct LossRun {
    int x;
    int count;
    std::ptrdiff_t at;
    std::array<Real, 3> past;
  };

  /// `nodes` are those to compute. `terms` and `damped` are the targets of the sums for this field and the
  /// other.
  HalfStep(const Equations& equations, Field of, const IndexBox& nodes, const std::vector<Node>& terms,
           const std::vector<Node>& damped);

  [[nodiscard]] int rowOf(int j, int k) const {
    return j - box.begin[1] + box.extent(1) * (k - box.begin[2]);
  }
  /// Where the gains of a part's segments start; 0 where all are zero.
  [[nodiscard]] const int* segmentsOf(int row, int part) const {
    return &segments[(static_cast<std::size_t>(row) * parts.size() + part) * segmentsPerRow];
  }

  Field field;
  /// In whole vectors along x.
  IndexBox box;
  int segmentsPerRow;
  std::vector<Part> parts;
  std::vector<Lining> linings;
  /// By row: true if it takes a term, or reads a node that is damped.
  std::vector<bool> waits;
  std::vector<int> segments;
  Aligned<Real> gains;
  RowTable<Link> links;
  RowTable<LayerLink> layerLinks;
  RowTable<Term> termSlots;
  RowTable<LossRun> losses;
};

}  // namespace cfmax
