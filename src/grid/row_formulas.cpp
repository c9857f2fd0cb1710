#include "grid/row_formulas.hpp"

#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {

RowFormulas::RowFormulas(const Grid& grid, Component c, const IndexBox& box)
    : dim_(grid.dim()), begin_(box.begin) {
  for (int a = 0; a < 3; ++a) {
    for (int i = box.begin[a]; i < box.end[a]; ++i)
      coordinates_[a].push_back(grid.coordinate(c, a, grid.fold(c, a, i).index));
  }
}

Vec3 RowFormulas::position(const Index3& index) const {
  return {coordinates_[0][index[0] - begin_[0]], coordinates_[1][index[1] - begin_[1]],
          coordinates_[2][index[2] - begin_[2]]};
}

void RowFormulas::evaluate(const Program& program, const Index3& first, int count, double time,
                           double* out) const {
  program.evaluate(Arguments()
                       .at(position(first))
                       .set(Variable::T, time)
                       .vary(Variable::X, &coordinates_[0][first[0] - begin_[0]]),
                   count, out);
}

void RowFormulas::requireFinite(const double* values, const Index3& first, int count,
                                const Origin& origin) const {
  for (int p = 0; p < count; ++p) {
    if (std::isfinite(values[p])) continue;
    refuse("{}: the formula is not finite at {}; it must be finite at every node that it applies to", origin,
           formatPoint(position(shifted(first, 0, p)), dim_));
  }
}

}  // namespace cfmax
