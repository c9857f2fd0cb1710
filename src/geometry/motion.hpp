#pragma once

#include "support/vec.hpp"

namespace cfmax {

/// A rigid motion, x ↦ turn·x + shift.
struct Motion {
  Matrix3 turn = identityMatrix;
  Vec3 shift{};

  /// Anticlockwise, seen from the tip of the unit vector `axis`. Quarter turns about the grid's axes are
  /// exact.
  static Motion rotation(double degrees, const Vec3& axis, const Vec3& about);

  [[nodiscard]] Vec3 operator()(const Vec3& point) const { return turn * point + shift; }
  /// Holds the image of a box, which may be infinite.
  [[nodiscard]] Box operator()(const Box& box) const;
  [[nodiscard]] Motion after(const Motion& first) const { return {turn * first.turn, (*this)(first.shift)}; }
  [[nodiscard]] Motion inverse() const { return {transposed(turn), -1 * (transposed(turn) * shift)}; }
  /// True if it takes each axis to an axis.
  [[nodiscard]] bool keepsAxes() const;
};

}  // namespace cfmax
