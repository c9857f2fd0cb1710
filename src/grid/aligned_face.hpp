#pragma once

#include <array>
#include <map>

namespace cfmax {

/// A face whose normal has more than this along an axis lies along the grid.
inline constexpr double alignedCosine = 1 - 1e-9;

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

  /// What a node then holds of the functions that a field near the face is made of, for ε = 1 on the lighter
  /// side, at `depth` cells into the denser: of 1/ε and P = ∫ε ds where a normal component lies, and of U =
  /// ∫ds/ε where a tangential one does.
  double inverseAt(double depth, double contrast);
  double pAt(double depth, double contrast);
  double uAt(double depth, double contrast);

  /// The sums take so many nodes on each side. Beyond them the discrete fields are the exact ones.
  static constexpr int summedNodes = 8;
  /// The nodes that change, on each side of the one nearest to the face.
  static constexpr int reach = 2;
  /// For ε = 1 where s < 0 and the contrast beyond. A tangential node lies half a cell above a normal one.
  struct Changes {
    std::array<double, 2 * reach + 1> normal;
    std::array<double, 2 * reach + 1> tangential;
    std::array<double, 2 * summedNodes + 1> inverse;
    std::array<double, 2 * summedNodes + 1> p;
    std::array<double, 2 * summedNodes + 1> u;
  };

 private:
  /// The solution in which a normal node lies at a depth, and that node's number in it.
  std::pair<const Changes*, int> nodeAt(double depth, double contrast);
  const Changes& changesAt(double nearest, const Face& face);

  std::map<std::array<double, 3>, Changes> known_;
};

}  // namespace cfmax
