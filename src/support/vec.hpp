#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

namespace cfmax {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double twoPi = 2 * std::numbers::pi;

/// A point or direction. In 2-D, z is 0.
struct Vec3 : std::array<double, 3> {
  constexpr Vec3(double x = 0, double y = 0, double z = 0) : std::array<double, 3>{x, y, z} {}
};

inline Vec3 operator+(const Vec3& a, const Vec3& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
inline Vec3 operator-(const Vec3& a, const Vec3& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline Vec3 operator*(double s, const Vec3& a) { return {s * a[0], s * a[1], s * a[2]}; }
inline double dot(const Vec3& a, const Vec3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double norm(const Vec3& a) { return std::sqrt(dot(a, a)); }
inline Vec3 normalized(const Vec3& a) { return (1 / norm(a)) * a; }
inline Vec3 cross(const Vec3& a, const Vec3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
inline Vec3 unitVector(int axis) {
  Vec3 unit;
  unit[axis] = 1;
  return unit;
}

/// The first of those along which a vector is longest.
inline int longestAxis(const Vec3& v) {
  const int first = std::abs(v[1]) > std::abs(v[0]) ? 1 : 0;
  return std::abs(v[2]) > std::abs(v[first]) ? 2 : first;
}

using Matrix3 = std::array<Vec3, 3>;
inline Vec3 operator*(const Matrix3& m, const Vec3& v) { return {dot(m[0], v), dot(m[1], v), dot(m[2], v)}; }

inline Matrix3 transposed(const Matrix3& m) {
  return {{{m[0][0], m[1][0], m[2][0]}, {m[0][1], m[1][1], m[2][1]}, {m[0][2], m[1][2], m[2][2]}}};
}
inline Matrix3 operator*(const Matrix3& a, const Matrix3& b) {
  const Matrix3 columns = transposed(b);
  return {columns * a[0], columns * a[1], columns * a[2]};
}
inline constexpr Matrix3 identityMatrix{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

inline Matrix3 inverseOfSymmetric(const Matrix3& m) {
  const double scale = 1 / dot(m[0], cross(m[1], m[2]));
  return {scale * cross(m[1], m[2]), scale * cross(m[2], m[0]), scale * cross(m[0], m[1])};
}

/// A closed box with faces normal to the axes; empty by default.
struct Box {
  Vec3 min{infinity, infinity, infinity};
  Vec3 max{-infinity, -infinity, -infinity};

  static Box around(const Vec3& centre, double half) {
    return {centre - Vec3{half, half, half}, centre + Vec3{half, half, half}};
  }
  void include(const Vec3& point) {
    for (int a = 0; a < 3; ++a) {
      min[a] = std::min(min[a], point[a]);
      max[a] = std::max(max[a], point[a]);
    }
  }
  void include(const Box& other) {
    for (int a = 0; a < 3; ++a) {
      min[a] = std::min(min[a], other.min[a]);
      max[a] = std::max(max[a], other.max[a]);
    }
  }
  [[nodiscard]] Vec3 middle() const { return 0.5 * (min + max); }
  [[nodiscard]] double diagonal() const { return norm(max - min); }
  [[nodiscard]] Box grown(double margin) const { return {around(min, margin).min, around(max, margin).max}; }
  [[nodiscard]] Vec3 nearestTo(Vec3 point) const {
    for (int a = 0; a < 3; ++a) point[a] = std::clamp(point[a], min[a], max[a]);
    return point;
  }
  [[nodiscard]] bool isEmpty() const { return !touches(*this); }
  [[nodiscard]] bool touches(const Box& other) const {
    for (int a = 0; a < 3; ++a) {
      if (other.max[a] < min[a] || other.min[a] > max[a]) return false;
    }
    return true;
  }
};

using Index3 = std::array<int, 3>;

/// The indices from `begin` up to, but without, `end`.
struct IndexBox {
  Index3 begin{0, 0, 0};
  Index3 end{1, 1, 1};

  static IndexBox only(const Index3& i) { return {i, {i[0] + 1, i[1] + 1, i[2] + 1}}; }
  bool operator==(const IndexBox&) const = default;
  [[nodiscard]] int extent(int axis) const { return std::max(0, end[axis] - begin[axis]); }
  [[nodiscard]] std::int64_t count() const { return std::int64_t{extent(0)} * extent(1) * extent(2); }
  [[nodiscard]] bool contains(const Index3& i) const {
    return i[0] >= begin[0] && i[0] < end[0] && i[1] >= begin[1] && i[1] < end[1] && i[2] >= begin[2] &&
           i[2] < end[2];
  }
  /// The place of an index in storage order.
  [[nodiscard]] std::int64_t offsetOf(const Index3& i) const {
    return i[0] - begin[0] + extent(0) * (i[1] - begin[1] + std::int64_t{extent(1)} * (i[2] - begin[2]));
  }
  /// Wider by `margin` at both ends of the first `dim` axes.
  [[nodiscard]] IndexBox grown(int margin, int dim) const {
    IndexBox box = *this;
    for (int a = 0; a < dim; ++a) {
      box.begin[a] -= margin;
      box.end[a] += margin;
    }
    return box;
  }
  [[nodiscard]] IndexBox clippedTo(const IndexBox& other) const {
    IndexBox box;
    for (int a = 0; a < 3; ++a) {
      box.begin[a] = std::max(begin[a], other.begin[a]);
      box.end[a] = std::min(end[a], other.end[a]);
    }
    return box;
  }
  /// The first index of every line along `axis`.
  [[nodiscard]] IndexBox lineStarts(int axis) const {
    IndexBox box = *this;
    box.end[axis] = std::min(end[axis], begin[axis] + 1);
    return box;
  }
};

/// Visits a box in storage order, x fastest.
template <class Visit>
void forEach(const IndexBox& box, Visit&& visit) {
  for (int k = box.begin[2]; k < box.end[2]; ++k) {
    for (int j = box.begin[1]; j < box.end[1]; ++j) {
      for (int i = box.begin[0]; i < box.end[0]; ++i) visit(Index3{i, j, k});
    }
  }
}

inline Index3 shifted(Index3 index, int axis, int by) {
  index[axis] += by;
  return index;
}
inline int floorDivide(int a, int b) { return a / b - (a % b < 0 ? 1 : 0); }
inline int modulo(int a, int b) { return a - b * floorDivide(a, b); }
/// The first multiple after a number, which is at least −1.
inline std::int64_t nextMultiple(std::int64_t after, std::int64_t of) { return (after + of) / of * of; }
inline int floorToInt(double x) { return static_cast<int>(std::floor(std::clamp(x, -2e9, 2e9))); }
inline int ceilToInt(double x) { return -floorToInt(-x); }
template <class Container>
int sizeOf(const Container& container) {
  return static_cast<int>(container.size());
}

}  // namespace cfmax
