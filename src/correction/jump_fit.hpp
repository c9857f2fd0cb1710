#pragma once

#include <memory>

#include "correction/polynomial_fields.hpp"
#include "grid/edits.hpp"

namespace cfmax {

/// What is wanted of the jump D on one patch, as rows on its polynomial coefficients.
struct Readings {
  /// Each gives `terms` outputs of its series, one after the other.
  Matrix series;
  /// Each gives one output, at the start of the step. They come last.
  Matrix observed;
  int terms;

  [[nodiscard]] Eigen::Index outputs() const { return terms * series.rows() + observed.rows(); }
  /// The outputs for a series in time units of which a step has `stepLength`.
  [[nodiscard]] Matrix of(const Series& fields, double stepLength) const;
};

/// The linear map from one patch's data to its readings.
class JumpFit {
 public:
  virtual ~JumpFit() = default;

  /// `surface` has each component of the jump at the patch's points. `volume` has the polynomials of the
  /// jump in the sources, and is empty if there is none.
  [[nodiscard]] virtual Matrix respond(const Series& surface, const Series& volume) const = 0;
};

/// Makes the fits of all patches in one medium, and holds what they share.
class JumpFitter {
 public:
  virtual ~JumpFitter() = default;

  /// How many terms of the data's series a fit reads.
  [[nodiscard]] virtual int orders() const = 0;
  /// The points' positions count from the patch's centre. The fitter must outlive the fit.
  [[nodiscard]] virtual std::unique_ptr<JumpFit> fit(const std::vector<SurfacePoint>& points,
                                                     Readings readings) const = 0;
};

/// What a fitter is made for. Series are in units of `timeUnit`.
struct FitSetting {
  const PolynomialFields& space;
  Medium medium;
  double timeUnit;
  double dt;
};

/// Fits D at the start of the step alone. Maxwell's equations give its time derivatives, which must match
/// those of the data on the surface.
std::unique_ptr<JumpFitter> makeTaylorFitter(const FitSetting& setting);
/// The functional of Law, Marques and Nave (2020): D is a polynomial in space and time over the window
/// [t − side/c, t], and Maxwell's equations hold in the least-squares sense.
std::unique_ptr<JumpFitter> makeSpaceTimeFitter(const FitSetting& setting);

/// The monomials at the points, and the square roots of the points' weights with lengths in the patch's unit.
std::pair<Matrix, Vector> surfaceTable(const PolynomialFields& space,
                                       const std::vector<SurfacePoint>& points);
/// √ε or √μ for each row of a vector with `perComponent` rows for each component.
Vector energyWeights(const Grid& grid, const Medium& medium, Eigen::Index perComponent);
/// The values of every component at the points of a table.
Matrix valuesOnSurface(const PolynomialFields& space, const Matrix& table, const MatrixIn& fields);

}  // namespace cfmax
