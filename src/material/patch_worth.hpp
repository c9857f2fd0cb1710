#pragma once

#include "material/material_plan.hpp"
#include "material/neighbourhood.hpp"

/// Whether patches, where they could serve, would give a better answer than the conservative scheme. The
/// estimates are fits to both schemes' errors on cylinders, spheres, slabs and rings;
/// `tests/benchmark/schemes.py` measures those. They depend on the case alone, not on the ranks or the length
/// of the run.
namespace cfmax {

/// Of the surfaces that have patches so far, those that are better off without, and why.
/// `tightest` gives a surface's least radius of curvature in cells.
std::map<SurfaceId, Obstacle> surfacesNotWorthPatches(
    const Problem& problem, const MaterialPlan& plan,
    const std::function<double(const SurfaceId&)>& tightest);

/// About the least Q that the patches' damping alone gives a mode that clings to their surface. Infinite
/// without patches.
double qOfPatches(const Problem& problem, const MaterialPlan& plan, double frequency);

}  // namespace cfmax
