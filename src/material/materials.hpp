#pragma once

#include "material/material_plan.hpp"
#include "source/sources.hpp"

namespace cfmax {

bool hasUnequalMedia(const Problem& problem);

/// Collective. Decides how to treat each surface between unequal media, and adds that to `forcing`.
/// Until it has called `settleStep` with what the geometry decides, the step may still change. That returns
/// `ConservativeSetting::stepFraction`.
MaterialPlan closeMaterials(const CorrectionContext& context, const RegionMap& regions,
                            const std::vector<IncidentWave>& waves,
                            const std::function<double(const MaterialPlan&)>& settleStep, Forcing& forcing);

/// The decision alone, on one rank. Without `triesFits` it takes every fit to succeed.
MaterialPlan planMaterials(const CorrectionContext& context, bool triesFits);

/// For each cell's worth of a surface with fields on one side or both: the cost of a step in plain
/// cells, and the memory.
double materialWork(const Problem& problem, int sides);
double materialBytes(const Problem& problem, int sides);

}  // namespace cfmax
