#pragma once

#include <memory>

#include "correction/jump_data.hpp"
#include "grid/terms.hpp"
#include "source/incident_wave.hpp"

namespace cfmax {

struct TimeLattice;

/// What the closures of interfaces and walls are built from.
struct CorrectionContext {
  const Problem& problem;
  const Subdomain& subdomain;
  const JumpData& data;
  const Clock& clock;
  /// A fit that reaches across the surface of one must allow for it.
  std::span<const IncidentWave> waves{};

  [[nodiscard]] const Grid& grid() const { return subdomain.grid(); }
  /// Samples about half a cell's crossing time apart, however short the step.
  [[nodiscard]] TimeLattice lattice(bool backwards) const;
};

/// The correction function method, for walls and for interfaces across which the jump is known.
/// Stencils that cross a surface for which `closedElsewhere` holds are left alone. Does not communicate.
std::unique_ptr<TermSource> makeKnownJumps(const CorrectionContext& context,
                                           const std::function<bool(const SurfaceId&)>& closedElsewhere,
                                           TermNodes& nodes);

/// The cost of a step for each cell's worth of a surface with a known jump, in plain cells.
double knownJumpWork(const Problem& problem);
/// Its memory, if the data separate.
double knownJumpBytes(const Problem& problem);

}  // namespace cfmax
