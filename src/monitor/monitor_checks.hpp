#pragma once

#include <vector>

#include "grid/grid.hpp"
#include "source/drive.hpp"

namespace cfmax {

/// Where monitors look, without the fields.

/// The quadrature points of a monitor that has a surface.
std::vector<SurfacePoint> surfaceOf(const MonitorSpec& spec, const QuadratureRequest& request);
/// As fine as the grid, but coarser on a surface so large that a look at it would take long.
QuadratureRequest coarseSampling(const Grid& grid, const Box& bounds);
QuadratureRequest coarseSampling(const Grid& grid, const MonitorSpec& spec);
/// The nodes of a spectrum's box. Along an axis on which it has none of a component, the two beside it.
IndexBox spectrumNodes(const Grid& grid, Component c, const Box& box);
/// The layers in which a far field is found, or the one medium of a diffraction monitor.
Stack layersAround(const Problem& problem, const MonitorSpec& spec);
/// φ and θ of a far-field pattern, in degrees.
std::vector<std::array<double, 2>> farFieldAngles(int dim);

/// Refuses a monitor that can give no result.
void checkMonitors(const Problem& problem, const Grid& grid, const std::vector<Drive>& drives);

}  // namespace cfmax
