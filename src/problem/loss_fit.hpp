#pragma once

#include "problem/pole_fit.hpp"

namespace cfmax {

/// True if a fitted ε absorbs about as much as the given one.
bool holdsLoss(Complex fitted, Complex given);

/// `plain`, the fit of ε to the samples of a band, if it holds their absorption; else one that does so
/// better.
///
/// An error that is small beside ε may be many times Im ε, so here each part of ε has its own tolerance. The
/// loss of a passive pole falls only as the square of the distance from it, and an absorption edge falls
/// exponentially, so an edge takes a comb of narrow lines. If `named` is not empty, those samples alone must
/// be held closely, and a line beside each does that. Where no comb holds the weakest absorption, that is
/// given up first.
Medium holdAbsorption(const Medium& plain, const PermittivitySamples& band, const PermittivitySamples& named);

}  // namespace cfmax
