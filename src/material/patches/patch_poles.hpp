#pragma once

#include "grid/terms.hpp"
#include "material/patches/batch_maps.hpp"
#include "material/patches/patch_fit.hpp"

namespace cfmax {

/// What the poles add to the fits of a batch of patches; `PoleResponse` has the method.
///
/// A Drude metal keeps any steady current that has no divergence, and the fit would let rough ones grow at a
/// rate of the order of ωp²h/c. So the currents are damped too, but only that much, which leaves plasmons
/// their width.
class PatchPoles {
 public:
  PatchPoles(const Problem& problem, const PatchTables& tables);

  /// The patch's number here, or −1 if it has no poles.
  int add(const PatchFit& fit, double dt, TermNodes& nodes);

  /// A patch of a batch: its number here, and the place of its first piece.
  struct Member {
    int number;
    int place;
  };
  /// Finds the coefficients that enter the fits of these fields.
  void fit(std::span<const Member> members, const double* watched, std::span<const Field> fields);
  /// After a fit that takes H: damps what the polynomial misses of the sum of the currents.
  void damp(std::span<const Member> members, const double* watched, double* changes);
  /// Adds their share to the solution of one of a patch's inverses, which takes those from this field's on.
  void respond(const Member& member, int inverse, Field first, double* solution);
  /// Takes the poles' currents off the term Δtⁿ·E⁽ⁿ⁾/n! of the batch's series, for n up to 3.
  void subtractCurrents(int n, double dt, std::span<Batch> series);

 private:
  struct Patch {
    std::shared_ptr<const PoleResponse> response;
    /// For each piece with poles: its medium, and its nodes in the tables and among the polarised ones, by
    /// slot.
    std::vector<const Medium*> media;
    std::vector<std::vector<std::array<int, 2>>> nodes;
    std::vector<double> dampingPerStep{};
  };

  const Problem& problem_;
  const PatchTables& tables_;
  std::vector<Patch> patches_;
  /// By order, then slot.
  std::vector<BatchMap> toMoments_;
  /// For the currents themselves.
  std::vector<BatchMap> toNodes_;
  Batch weighted_;
  Batch moments_;
  /// One column for each place: of all orders, and the moments of one.
  Matrix coefficients_;
  Matrix given_;
  Batch::Column plasma_;
  Batch::Column gain_;
};

}  // namespace cfmax
