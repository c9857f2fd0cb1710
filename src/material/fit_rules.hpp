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
    // Degree 5 gives the stencil's ghost values at fourth order. The other numbers trade the damping of
    // resolved waves against the growth of unresolved ones; the stability studies hold them.
    FitRules rules{.spacing = 2,
                   .degree = 5,
                   .radius = 4.5,
                   .width = 1.75,
                   .conditionWeight = 3,
                   .timeReach = 2.25,
                   .damping = 3.2};
    if (dim == 3) {
      // A fit costs far more here, so there are fewer.
      rules.spacing = 3;
      rules.damping = 1.86;
    } else if (focus == Fine) {
      rules.degree = 7;
      rules.radius = 5.4;
      rules.width = 2;
      rules.conditionWeight = 4;
    } else if (focus == Narrow) {
      rules.radius = 5;
      rules.width = 1.5;
      rules.conditionWeight = 5;
      rules.timeReach = 1.3;
    }
    return rules;
  }
  [[nodiscard]] double squaredWeightAt(double distance) const {
    return std::exp(-distance * distance / (width * width));
  }
};

}  // namespace cfmax
