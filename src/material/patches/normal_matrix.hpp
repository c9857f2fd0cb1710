#pragma once

#include "material/patches/patch_fit.hpp"

namespace cfmax {

/// For a fit that has its pieces and sheets.
Inverses invertNormalMatrix(const CorrectionContext& context, const PatchTables& tables, const PatchFit& fit);

/// For a fit that also has its inverses: false if the nodes and conditions do not pin down what the links
/// read.
bool holdsItsGhosts(const CorrectionContext& context, const PatchTables& tables, const PatchFit& fit);

}  // namespace cfmax
