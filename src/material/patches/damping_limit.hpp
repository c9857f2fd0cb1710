#pragma once

#include "material/patches/patch_fit.hpp"

namespace cfmax {

/// Collective. Lowers the damping of patches where their sum would take too much of a residual in one step.
void limitDamping(const CorrectionContext& context, std::vector<PatchFit>& fits);

}  // namespace cfmax
