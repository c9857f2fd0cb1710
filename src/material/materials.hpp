#pragma once

#include "material/material_plan.hpp"
#include "source/sources.hpp"

namespace cfmax {

/// Collective. Decides how to treat each surface between unequal media, and adds that to `forcing`.
/// Until it has called `beforeFits` with what the geometry decides, the step may still change.
MaterialPlan closeMaterials(const CorrectionContext& context, const RegionMap& regions,
                            const std::vector<IncidentWave>& waves,
                            const std::function<void(const MaterialPlan&)>& beforeFits, Forcing& forcing);

/// For each cell's worth of a fitted surface with fields on one side or both: the cost of a step in plain
/// cells, and the memory.
double materialWork(const Problem& problem, int sides);
double materialBytes(int dim, int sides);

}  // namespace cfmax
