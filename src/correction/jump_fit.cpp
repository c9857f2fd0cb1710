#include "correction/jump_fit.hpp"

namespace cfmax {

Matrix Readings::of(const Series& series, double stepLength) const {
  Matrix result = Matrix::Zero(outputs(), series[0].cols());
  std::array<Matrix, stageCount> terms;
  for (int n = 0; n < stageCount; ++n) {
    terms[n].setZero(stages.rows(), result.cols());
    if (n < sizeOf(series)) multiplyAdd(std::pow(stepLength, n) * stages, series[n], terms[n]);
  }
  seriesToStages(terms);
  for (int s = 0; s < stageCount; ++s)
    result(Eigen::seqN(s, stages.rows(), stageCount), Eigen::indexing::all) = terms[s];
  multiplyAdd(observed, series[0], result.bottomRows(observed.rows()));
  return result;
}

std::pair<Matrix, Vector> surfaceTable(const PolynomialFields& space,
                                       const std::vector<SurfacePoint>& points) {
  std::vector<Vec3> offsets;
  Vector weights(points.size());
  for (const SurfacePoint& point : points) {
    weights[sizeOf(offsets)] = std::sqrt(point.weight / std::pow(space.length(), space.grid().dim() - 1));
    offsets.push_back(point.position);
  }
  return {space.valuesAt(offsets), weights};
}

Vector energyWeights(const Grid& grid, const Medium& medium, Eigen::Index perComponent) {
  Vector weights(perComponent * sizeOf(grid.components()));
  for (const Component c : grid.components()) {
    weights.segment(grid.slotOf(c) * perComponent, perComponent).fill(std::sqrt(medium.inertia(fieldOf(c))));
  }
  return weights;
}

Matrix valuesOnSurface(const PolynomialFields& space, const Matrix& table, const MatrixIn& fields) {
  const Grid& grid = space.grid();
  Matrix values = Matrix::Zero(table.rows() * sizeOf(grid.components()), fields.cols());
  for (const Component c : grid.components()) {
    multiplyAdd(table, fields.middleRows(space.startOf(c), space.terms()),
                values.middleRows(grid.slotOf(c) * table.rows(), table.rows()));
  }
  return values;
}

}  // namespace cfmax
