#pragma once

#include <array>
#include <string_view>

namespace cfmax {

/// The six field components, then the two places where a divergence lives.
enum Component : int { Ex, Ey, Ez, Hx, Hy, Hz, DivE, DivH };
/// The same two lattices, where only their places are meant.
inline constexpr Component CellCentre =
    DivE;  // NOLINT(readability-identifier-naming): they stand among the enumerators
inline constexpr Component CellCorner = DivH;  // NOLINT(readability-identifier-naming)

inline constexpr int componentCount = 6;
inline constexpr std::array<Component, componentCount> allComponents{Ex, Ey, Ez, Hx, Hy, Hz};
using ComponentNames = std::array<std::string_view, componentCount>;
inline constexpr ComponentNames fieldNames{"Ex", "Ey", "Ez", "Hx", "Hy", "Hz"};
inline constexpr ComponentNames currentNames{"Jx", "Jy", "Jz", "Mx", "My", "Mz"};
inline constexpr std::array<std::string_view, 3> axisNames{"x", "y", "z"};

/// E or H as a whole.
enum Field : int { Electric, Magnetic };
inline constexpr std::array<Field, 2> bothFields{Electric, Magnetic};

constexpr Field fieldOf(Component c) { return c < Hx || c == DivE ? Electric : Magnetic; }
constexpr Field dual(Field field) { return field == Electric ? Magnetic : Electric; }
constexpr int directionOf(Component c) { return c % 3; }
constexpr Component componentOf(Field field, int axis) { return static_cast<Component>(3 * field + axis); }
constexpr Component divergenceOf(Field field) { return field == Electric ? DivE : DivH; }

/// One of the two derivatives in ε ∂E/∂t = ∇×H or μ ∂H/∂t = −∇×E, or of the three in a divergence.
struct Partial {
  Component of;
  int axis;
  double sign;
};

constexpr double curlSign(Field field) { return field == Electric ? 1 : -1; }

constexpr std::array<Partial, 2> curlTerms(Component c) {
  const int next = (directionOf(c) + 1) % 3;
  const int last = (directionOf(c) + 2) % 3;
  const Field other = dual(fieldOf(c));
  const double sign = curlSign(fieldOf(c));
  return {{{componentOf(other, last), next, sign}, {componentOf(other, next), last, -sign}}};
}

}  // namespace cfmax
