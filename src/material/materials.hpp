#pragma once

#include "material/material_plan.hpp"
#include "source/sources.hpp"

namespace cfmax {

// The way of a surface between unequal media:
//  1. `Survey` finds where the grid's lines cross it, and places a site for each patch.
//  2. `SchemeChoice` looks at each site's `Neighbourhood`, and vetoes patches where they would be worse.
//  3. `PatchSet` (patches/) fits the rest. A fit that fails is one more veto, and then all are made again.
//  4. conservative/ closes the vetoed surfaces, and corners/ the lone corners of the others.
// The `MaterialPlan` that results is the same on any number of ranks.

bool hasUnequalMedia(const Problem& problem);

/// Collective. Decides how to treat each surface between unequal media, and adds that to `forcing`.
/// Until it has called `settleStep` with what the geometry decides, the step may still change. That returns
/// `ConservativeSetting::stepFraction`.
MaterialPlan closeMaterials(const CorrectionContext& context, const RegionMap& regions,
                            const std::function<double(const MaterialPlan&)>& settleStep, Forcing& forcing);

/// The decision alone, on one rank. Without `triesFits` it takes every fit to succeed.
MaterialPlan planMaterials(const CorrectionContext& context, bool triesFits);

/// For each cell's worth of a surface with fields on one side or both: the cost of a step in plain
/// cells.
double materialWork(const Problem& problem, int sides);

}  // namespace cfmax
