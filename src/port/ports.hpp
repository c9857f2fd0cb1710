#pragma once

#include "grid/terms.hpp"
#include "port/guide.hpp"

namespace cfmax {

/// The ports of a case with their modes; the same on all ranks, and for all excitations.
using Guides = std::vector<Guide>;

/// Collective. `edits` holds those that this rank has made. Equal guides share one search, and the others are
/// dealt out among the ranks.
Guides findGuides(const Problem& problem, const Subdomain& subdomain, const Edits& edits);
/// The same on one rank with no solver, from a few planes of the grid about each port.
Guides previewGuides(const Problem& problem, double stepFraction);

/// The shortest pulse that covers the band, and stays clear of the cut-offs near it, where a guide would ring
/// on.
Waveform choosePulse(const Problem& problem, const Guides& guides);
/// Of modes that are cut off, that do not fit their window, or that the guide does not keep.
std::vector<std::string> adviseOnPorts(const Problem& problem, const Guides& guides);
/// A line for each mode.
std::vector<std::string> describeModes(const Problem& problem, const Guides& guides);

/// Launches the excited mode: the total field lies in front of a plane just behind the cut.
std::unique_ptr<TermSource> makePortTerms(const Problem& problem, const Subdomain& subdomain,
                                          const Guides& guides, const Clock& clock, TermNodes& nodes);

}  // namespace cfmax
