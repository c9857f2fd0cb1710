#pragma once

#include "grid/edits.hpp"
#include "material/conservative/averages.hpp"

namespace cfmax {

/// The conservative scheme at conductors, after Dey and Mittra (1997): each node has the open part of its
/// edge or face, and the mean of the media in its own cell. Nodes that have one of the `averages` keep that.
/// Does not communicate.
void addCutCells(const ConservativeSetting& setting, const Averages& averages, Edits& edits);

}  // namespace cfmax
