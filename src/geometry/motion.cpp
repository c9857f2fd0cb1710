#include "geometry/motion.hpp"

namespace cfmax {

Motion Motion::rotation(double degrees, const Vec3& axis, const Vec3& about) {
  const double angle = std::fmod(degrees, 360) * std::numbers::pi / 180;
  const bool isSquare = std::abs(std::remainder(degrees, 90)) < 1e-12;
  const double cosine = isSquare ? std::round(std::cos(angle)) : std::cos(angle);
  const double sine = isSquare ? std::round(std::sin(angle)) : std::sin(angle);
  Matrix3 images;
  // Rodrigues' formula.
  for (int a = 0; a < 3; ++a) {
    const Vec3 along = axis[a] * axis;
    images[a] = along + cosine * (unitVector(a) - along) + sine * cross(axis, unitVector(a));
  }
  const Matrix3 turn = transposed(images);
  return {turn, about - turn * about};
}

Box Motion::operator()(const Box& box) const {
  Box image{shift, shift};
  for (int a = 0; a < 3; ++a) {
    for (int b = 0; b < 3; ++b) {
      if (turn[a][b] == 0) continue;
      image.min[a] += turn[a][b] * (turn[a][b] > 0 ? box.min : box.max)[b];
      image.max[a] += turn[a][b] * (turn[a][b] > 0 ? box.max : box.min)[b];
    }
  }
  return image;
}

bool Motion::keepsAxes() const {
  return std::ranges::all_of(turn, [](const Vec3& row) { return std::ranges::count(row, 0.) == 2; });
}

}  // namespace cfmax
