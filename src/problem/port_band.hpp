#pragma once

#include "problem/problem.hpp"

/// What the band of a case with ports means for its pulse, as far as that needs no modes. A pulse's *width*
/// is the standard deviation of its spectrum.
namespace cfmax {

/// Along the grid's diagonal, in the slowest medium.
double crossingTime(const Problem& problem);

/// The default of time.end with ports, in periods of their lowest frequency.
inline constexpr double mostPeriodsOfPorts = 1e4;
bool hasDefaultEnd(const Problem& problem);

/// Of a pulse about the middle of the band.
double bandPassWidth(const Problem& problem);
/// Of a pulse about zero frequency. It lasts about ten crossings at most, however low the band.
double basebandWidth(const Problem& problem);
/// The frequency up to which that pulse is strong; at least the top of the band.
double basebandTop(const Problem& problem);

/// True if the whole grid is small beside the band's waves, so that a pulse about the band's middle would
/// last far longer than the device takes to answer.
bool isQuasiStatic(const Problem& problem);
/// True for such a band, and for one that spans over a decade. Never with metals, whose poles are only meant
/// for their band.
bool reachesLongWaves(const Problem& problem);

/// A plain Gaussian, which carries every frequency from zero up.
Waveform basebandPulse(const Problem& problem, double width);

}  // namespace cfmax
