#include "grid/tensor_stencil.hpp"

#include <numeric>

namespace cfmax {

TensorStencil::TensorStencil(const Grid& grid, Component c, const Vec3& point, const Index3& shift)
    : component(c) {
  const double rounding = grid.slack() / 100;
  for (int a = 0; a < 3; ++a) {
    const double place = a < grid.dim() ? grid.fractionalIndex(c, a, point[a]) : 0;
    const bool onNode = shift[a] == 0 && std::abs(place - std::round(place)) < rounding;
    // The furthest shift leaves out a node at the point itself.
    const int below = floorToInt(place + (shift[a] < 0 ? -rounding : rounding));
    nodes.begin[a] = onNode ? floorToInt(place + 0.5) : below - width / 2 + 1 + shift[a];
    nodes.end[a] = nodes.begin[a] + (onNode ? 1 : width);
    for (int i = 0; i < nodes.extent(a); ++i) {
      weights[a][i] = 1;
      for (int j = 0; j < nodes.extent(a); ++j)
        weights[a][i] *= i == j ? 1 : (place - nodes.begin[a] - j) / (i - j);
    }
  }
}

double TensorStencil::amplification(int axis) const {
  return std::accumulate(weights[axis].begin(), weights[axis].end(), 0.,
                         [](double sum, double w) { return sum + std::abs(w); });
}

double TensorStencil::operator()(const FieldView& fields) const {
  std::array<double, width> columns{};
  fields.from({component, nodes.begin}).visit([&](const auto* first) {
    for (int k = 0; k < nodes.extent(2); ++k) {
      for (int j = 0; j < nodes.extent(1); ++j) {
        const auto* row = first + j * fields.layout().stride(1) + k * fields.layout().stride(2);
        const double weight = weights[1][j] * weights[2][k];
        // A whole width, which vectorises. The rows are padded.
        for (int i = 0; i < width; ++i) columns[i] += weight * row[i];
      }
    }
  });
  return std::inner_product(columns.begin(), columns.begin() + nodes.extent(0), weights[0].begin(), 0.);
}

void TensorStencil::prefetch(const FieldView& fields) const {
  fields.from({component, nodes.begin}).visit([&](const auto* row) {
    for (int j = 0; j < nodes.extent(1); ++j, row += fields.layout().stride(1)) {
      __builtin_prefetch(row);
      __builtin_prefetch(row + width - 1);
    }
  });
}

}  // namespace cfmax
