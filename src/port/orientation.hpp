#pragma once

#include <Eigen/Core>
#include "port/section.hpp"

namespace cfmax {

/// The combinations of some modes of one index that a user expects, and that every port of the same guide
/// agrees on: on an open line, those that keep off the window's edge; then TE before TM, then E along the
/// first axis across the guide, then by place. Each has unit norm in E, and the larger component of its E is
/// positive where it first becomes strong. The columns of `modes` have the layout of `ModeBand`.
Eigen::MatrixXcd orientModes(const Section& section, double omega, const Eigen::MatrixXcd& modes);

/// E across the guide, weighed so that plain sums are integrals over the window.
Eigen::MatrixXcd weighedFields(const Section& section, const Eigen::MatrixXcd& modes);
/// Changes `mixing` so that the columns of fields·mixing are orthonormal.
void orthonormalise(const Eigen::MatrixXcd& fields, Eigen::MatrixXcd& mixing);

}  // namespace cfmax
