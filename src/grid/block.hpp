#pragma once

#include <cstddef>

#include "grid/grid.hpp"
#include "support/memory.hpp"
#include "support/numbers.hpp"

namespace cfmax {

/// The widest vector, in nodes. Rows start on multiples of it.
inline constexpr int vectorWidth = 8;

inline int roundUp(int value, int multiple) { return floorDivide(value + multiple - 1, multiple) * multiple; }

/// Where the nodes of a box lie in an array, with room around them for the halo and for whole vectors.
class BlockLayout {
 public:
  BlockLayout(const IndexBox& box, int dim);

  [[nodiscard]] const IndexBox& box() const { return box_; }
  [[nodiscard]] std::ptrdiff_t stride(int axis) const { return strides_[axis]; }
  [[nodiscard]] const std::array<std::ptrdiff_t, 3>& strides() const { return strides_; }
  /// Numbers in the array of one component.
  [[nodiscard]] std::ptrdiff_t size() const { return size_; }
  [[nodiscard]] std::ptrdiff_t offset(const Index3& i) const {
    return zero_ + i[0] + i[1] * strides_[1] + i[2] * strides_[2];
  }
  /// Among the arrays of all components, one after another.
  [[nodiscard]] std::ptrdiff_t offset(const Grid& grid, const Node& node) const {
    return grid.slotOf(node.component) * size_ + offset(node.index);
  }

 private:
  IndexBox box_;
  std::array<std::ptrdiff_t, 3> strides_{};
  std::ptrdiff_t size_ = 0;
  std::ptrdiff_t zero_ = 0;
};

/// All components on one rank, each in an array of its own.
template <class Real>
class FieldsOf {
 public:
  FieldsOf(const Grid& grid, const IndexBox& box) : grid_(&grid), layout_(box, grid.dim()), values_(size()) {}

  [[nodiscard]] const Grid& grid() const { return *grid_; }
  [[nodiscard]] const BlockLayout& layout() const { return layout_; }
  /// Of all arrays together.
  [[nodiscard]] std::ptrdiff_t size() const { return layout_.size() * sizeOf(grid_->components()); }
  [[nodiscard]] std::ptrdiff_t offset(const Node& node) const { return layout_.offset(*grid_, node); }
  [[nodiscard]] Real* data() { return values_.data(); }
  [[nodiscard]] const Real* data() const { return values_.data(); }
  [[nodiscard]] Real& operator[](const Node& node) { return data()[offset(node)]; }
  [[nodiscard]] const Real& operator[](const Node& node) const { return data()[offset(node)]; }

 private:
  const Grid* grid_;
  BlockLayout layout_;
  Aligned<Real> values_;
};
using Fields = FieldsOf<double>;

/// Fields of either precision that live elsewhere.
class FieldView {
 public:
  template <class Real>
  FieldView(const FieldsOf<Real>& fields)
      : grid_(&fields.grid()), layout_(&fields.layout()), numbers_(const_cast<Real*>(fields.data())) {}

  [[nodiscard]] const BlockLayout& layout() const { return *layout_; }
  [[nodiscard]] const Numbers& numbers() const { return numbers_; }
  [[nodiscard]] std::ptrdiff_t offset(const Node& node) const { return layout_->offset(*grid_, node); }
  /// The row from a node on.
  [[nodiscard]] Numbers from(const Node& node) const { return numbers_ + offset(node); }
  [[nodiscard]] double operator[](const Node& node) const { return numbers_[offset(node)]; }

 private:
  const Grid* grid_;
  const BlockLayout* layout_;
  Numbers numbers_;
};

/// The real part of the fields, and the imaginary one if they have it.
using FieldParts = std::vector<FieldView>;

/// The largest size of one component in a box. Not finite if a value is not.
double largestIn(const FieldView& fields, Component c, const IndexBox& box);

}  // namespace cfmax
