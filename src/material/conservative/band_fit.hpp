#pragma once

#include "material/conservative/band.hpp"

namespace cfmax {

/// Collective. The tensor across·nnᵀ + along·(1 − nnᵀ), with its cross terms shared out among the neighbours.
Band::Matrix tensorOnBand(Band& band, const std::vector<NodeAverage>& averages,
                          const std::vector<double>& across, const std::vector<double>& along);

/// Collective. Changes X as little as makes E = X·D hold for the averages of the static fields that have
/// uniform tangential E and normal D. `typical` is a value of ε, which puts the two on one scale.
void fitToStaticFields(Band& band, const std::vector<NodeAverage>& averages, double typical, Band::Matrix& x);

/// Collective. Weakens couplings, star by star, until diag(room) + sign·couplings is positive semi-definite.
/// The room of each node is shared among its two stars, and each star's 6 × 6 block is made so; that proves
/// it of the sum.
void keepDefinite(Band& band, const std::vector<double>& room, double sign, Band::Matrix& matrix);

}  // namespace cfmax
