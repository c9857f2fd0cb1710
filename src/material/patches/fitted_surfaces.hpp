#pragma once

#include "material/patches/patch_fit.hpp"
#include "source/sources.hpp"

namespace cfmax {

/// At each tick: fits the patches to the fields, damps what the fits cannot represent, and gives the cut
/// links the series of their ghost values. There is at least one fit, and with leapfrog all or none are
/// coupled.
std::unique_ptr<TermSource> makeFittedSurfaces(const CorrectionContext& context,
                                               std::shared_ptr<const PatchTables> tables,
                                               std::vector<PatchFit> fits, TermNodes& nodes);

}  // namespace cfmax
