#pragma once

#include <span>
#include <vector>

#include "stepping/half_step.hpp"

namespace cfmax {

/// One half step within a pass over memory.
template <class Real>
struct Level {
  const HalfStep<Real>* step = nullptr;
  /// The rows to compute; the extent along x is the half step's own.
  IndexBox rows{};
  /// The sums for the half step's terms, and the factors of its currents, part by part.
  const double* terms = nullptr;
  std::vector<double> currentFactors{};
};

template <class Real>
struct Pass {
  enum Rows { All, Quiet, Waiting };

  /// They follow each other through the grid as a wavefront, in strips of `stripHeight` rows along y.
  std::span<const Level<Real>> levels;
  const Equations& equations;
  FieldsOf<Real>& fields;
  Real* psi;
  /// E at the two steps before, where there is loss.
  std::array<Real*, 2> past;
  int stripHeight;
  Rows rows = All;
  /// The part of a step to go. Any other than 1 leaves ψ as it is.
  Real fraction = 1;
  /// Called after each strip.
  const std::function<void()>* meanwhile = nullptr;
};

/// In place, with the ghosts beyond closed sides kept up as it goes. False if a value that it has read is not
/// finite.
bool sweepLeapfrog(const Pass<double>& pass);
bool sweepLeapfrog(const Pass<float>& pass);

}  // namespace cfmax
