#pragma once

#include "grid/block.hpp"

namespace cfmax {

/// Lagrange interpolation from six nodes along each axis. Its transpose is a discrete delta.
struct TensorStencil {
  static constexpr int width = 6;

  /// Centred on the point, or moved by `shift` nodes.
  TensorStencil(const Grid& grid, Component c, const Vec3& point, const Index3& shift = {});

  /// The sum of the sizes of the weights along one axis.
  [[nodiscard]] double amplification(int axis) const;

  [[nodiscard]] double weightOf(const Index3& i) const {
    return weights[0][i[0] - nodes.begin[0]] * weights[1][i[1] - nodes.begin[1]] *
           weights[2][i[2] - nodes.begin[2]];
  }
  [[nodiscard]] double operator()(const FieldView& fields) const;
  /// Asks memory for the nodes of the first plane.
  void prefetch(const FieldView& fields) const;

  Component component;
  IndexBox nodes;
  std::array<std::array<double, width>, 3> weights{};
};

}  // namespace cfmax
