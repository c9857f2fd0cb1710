#pragma once

#include "problem/medium.hpp"

namespace cfmax {

/// Frequencies, and the relative permittivity at each.
using PermittivitySamples = std::vector<std::pair<double, Complex>>;

/// The medium with the fewest poles that serves the samples. Strengths and dampings are not negative and ε is
/// at least 1, so it is passive at every frequency.
///
/// Poles are added one at a time, each from several starts, by Levenberg and Marquardt's method within
/// bounds. Lawson's reweighting then evens out the error.
Medium fitPoles(const PermittivitySamples& samples);

/// Of |Δε|/|ε|.
double largestFitError(const Medium& medium, const PermittivitySamples& samples);

}  // namespace cfmax
