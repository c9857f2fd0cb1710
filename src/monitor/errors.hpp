#pragma once

#include "cfmax/summary.hpp"
#include "monitor/monitor.hpp"

namespace cfmax {

/// Against the case's exact fields, at the current step. Collective.
Errors measureErrors(const MonitorContext& context);

/// The field errors of a run against one of the same case on a finer grid, on the same ranks. Collective.
Errors measureDifference(const MonitorContext& coarse, const MonitorContext& fine);

}  // namespace cfmax
