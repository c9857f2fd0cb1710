#pragma once

#include <array>
#include <map>

namespace cfmax {

/// On a slanted surface the nodes lie at all distances, and the errors of their averages cancel. On a face
/// along the grid they all lie alike. This changes the averages at the nearest nodes so that the sums over
/// the nodes give the energy of any wave near the face up to the third order in the cell.
class AlignedFaces {
 public:
  struct Face {
    /// ε where s < 0, and beyond.
    double below;
    double above;
    double sharpness;
  };

  /// What to add at s cells from the face: to ⟨1/ε⟩ of the normal component, and to ⟨ε⟩ of a tangential one.
  double ofMeanInverse(double s, const Face& face);
  double ofMean(double s, const Face& face);

  /// The nodes that change, on each side of the one nearest to the face.
  static constexpr int reach = 2;
  /// For ε = 1 where s < 0 and the contrast beyond. A tangential node lies half a cell above a normal one.
  struct Changes {
    std::array<double, 2 * reach + 1> normal;
    std::array<double, 2 * reach + 1> tangential;
  };

 private:
  const Changes& changesAt(double nearest, const Face& face);

  std::map<std::array<double, 3>, Changes> known_;
};

}  // namespace cfmax
