#pragma once

#include <array>
#include <cmath>

namespace cfmax {

/// In 2-D a patch that sees only conductors has narrower weights, so that its damping takes less from a wave
/// that bends round them. With two sides those would let slow modes grow. A higher degree serves beside
/// poles, where the damping would widen the lines of plasmons, and between Bloch walls, where frequencies are
/// all that counts.
enum Focus : int { Narrow, Wide, Fine };

/// The sizes of the patches between unequal media, in cells, and the weights of their fits.
struct FitRules {
  int spacing;
  int degree;
  double radius;
  /// Of the weight exp(−d²/(2·width²)).
  double width;
  /// Of the conditions against the nodes.
  double conditionWeight;
  /// The nth time derivative counts as its Taylor term after light has crossed this many cells.
  double timeReach;
  /// Along a lone flat surface, in units of c/h.
  double damping;

  /// Static fields with charge at the rim of the patches drift. A narrow fit holds them by a rim of tiny
  /// weights and by firm conditions on the field itself, not on its derivatives.
  static FitRules of(int dim, Focus focus) {
    if (dim == 3) return {3, 5, 4.5, 1.75, 3, 2.25, 1.86};
    if (focus == Fine) return {2, 7, 5.4, 2, 4, 2.25, 3.2};
    return focus == Narrow ? FitRules{2, 5, 5, 1.5, 5, 1.3, 3.2} : FitRules{2, 5, 4.5, 1.75, 3, 2.25, 3.2};
  }
  [[nodiscard]] double squaredWeightAt(double distance) const {
    return std::exp(-distance * distance / (width * width));
  }
};

}  // namespace cfmax
