#pragma once

#include <vector>

#include "grid/partition.hpp"
#include "stepping/time_step.hpp"

namespace cfmax {

/// About what a monitor will hold on each rank. With time.until_decayed, a trace of unknown length is left
/// out.
std::vector<double> monitorBytes(const Problem& problem, const Grid& grid, const Partition& partition,
                                 const MonitorSpec& spec, const TimeStep& timeStep);

}  // namespace cfmax
