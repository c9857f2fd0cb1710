#pragma once

#include <Eigen/SparseCholesky>
#include "port/section.hpp"

namespace cfmax {

/// Makes the mode of an open line, such as a microstrip, fit to be launched.
///
/// A window's edge acts as a conductor for the modes, and carries some of the line's return current. The grid
/// has no conductor there, so a launched wave would pile that current up as a charge, whose field grows as
/// 1/ω and swamps the port. So each field across the guide is replaced by the nearest one that has the same
/// curl and vanishes about the edge. Its currents then end on real conductors only, and the port reads the
/// line's true voltage and current.
class EdgeTrim {
 public:
  explicit EdgeTrim(const Section& section);

  // For a mode in the layout of `ModeBand`.
  /// True if its return current is mostly in the edge, as that of twin wires' common mode is.
  [[nodiscard]] bool returnsInEdge(const Eigen::VectorXcd& mode) const;
  /// Such a mode is left alone.
  [[nodiscard]] Eigen::VectorXcd trimmed(Eigen::VectorXcd mode) const;

 private:
  using Sparse = Eigen::SparseMatrix<double>;

  /// Of one field across the guide.
  struct Projection {
    Sparse curl;
    /// 1 where it may be other than zero.
    Eigen::VectorXd isFree;
    /// 1 where the curl reads only those, and is kept. Elsewhere it becomes zero.
    Eigen::VectorXd isInner;
    /// Of curl·isFree·curlᵀ.
    Eigen::SimplicialLDLT<Sparse> factors;

    [[nodiscard]] Eigen::VectorXd of(const Eigen::VectorXd& field) const;
  };

  /// One field of a mode, projected, and the part of the mode's power that is left with it.
  [[nodiscard]] std::pair<Eigen::VectorXcd, Complex> projected(const Eigen::VectorXcd& mode,
                                                               Field field) const;
  [[nodiscard]] Complex flowOf(const Eigen::VectorXcd& e, const Eigen::VectorXcd& h) const;

  const Section& section_;
  std::array<Projection, 2> projections_;
};

}  // namespace cfmax
