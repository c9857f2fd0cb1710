#include "material/patches/batch_maps.hpp"

#include <numeric>

namespace cfmax {

BatchMap::BatchMap(std::vector<Factor> factors) : factors_(std::move(factors)) {
  for (Factor& factor : factors_) {
    std::stable_sort(factor.entries.begin(), factor.entries.end(),
                     [](const Entry& a, const Entry& b) { return a.row < b.row; });
    Compressed rows{std::vector<int>(factor.rows + 1),
                    {},
                    {},
                    &factor == &factors_.back() ? Batch() : Batch(factor.rows)};
    for (const Entry& entry : factor.entries) {
      ++rows.starts[entry.row + 1];
      rows.columns.push_back(entry.column);
      rows.values.push_back(entry.value);
    }
    std::partial_sum(rows.starts.begin(), rows.starts.end(), rows.starts.begin());
    compressed_.push_back(std::move(rows));
  }
}

// Between two factors, a value is known by a node's index along the axes that are done and by an exponent
// along the rest.
BatchMap BatchMap::toNodes(const PatchTables& tables, int slot, int count, std::optional<int> degree) {
  const PolynomialFields& space = tables.space();
  const Grid& grid = space.grid();
  const PatchTables::OfComponent& of = tables.components()[slot];
  const Monomials& monomials = space.monomials();
  std::vector<Index3> keys;
  keys.reserve(count);
  for (int n = 0; n < count; ++n) keys.push_back(tables.nodes()[of.first + n].index);
  std::vector<Factor> factors;
  for (int axis = 0; axis < grid.dim(); ++axis) {
    const bool last = axis == grid.dim() - 1;
    Factor factor{sizeOf(keys), 0, {}};
    std::map<Index3, int> numbers;
    std::vector<Index3> earlier;
    for (int row = 0; row < factor.rows; ++row) {
      Index3 key = keys[row];
      const double place = grid.offsetOf({of.component, key})[axis] / space.length();
      const int highest =
          degree.value_or(space.degree()) - std::accumulate(key.begin(), key.begin() + axis, 0);
      for (key[axis] = 0; key[axis] <= highest; ++key[axis]) {
        const auto [entry, isNew] = numbers.try_emplace(key, last ? monomials.find(key) : sizeOf(earlier));
        if (isNew) earlier.push_back(key);
        if (key[axis] == 0 || place != 0)
          factor.entries.push_back({row, entry->second, std::pow(place, key[axis])});
      }
    }
    factor.columns = last ? monomials.size() : sizeOf(earlier);
    factors.insert(factors.begin(), std::move(factor));
    keys = std::move(earlier);
  }
  return BatchMap(std::move(factors));
}

BatchMap BatchMap::toCoefficients(const PatchTables::OfField& field) {
  Factor factor{static_cast<int>(field.terms), static_cast<int>(field.unknowns), {}};
  for (int j = 0; j < field.unknowns; ++j) {
    for (int i = 0; i < field.terms; ++i) {
      if (field.basis(i, j) != 0) factor.entries.push_back({i, j, field.basis(i, j)});
    }
  }
  return BatchMap({factor});
}

BatchMap BatchMap::toCurl(const PolynomialFields& space) {
  Factor factor{static_cast<int>(space.size()), static_cast<int>(space.size()), {}};
  for (const Field field : bothFields) {
    for (const PolynomialFields::Entry& entry : space.curl(field))
      factor.entries.push_back({static_cast<int>(entry.to), static_cast<int>(entry.from), entry.factor});
  }
  return BatchMap({factor});
}

BatchMap BatchMap::transposed() const {
  std::vector<Factor> factors(factors_.rbegin(), factors_.rend());
  for (Factor& factor : factors) {
    std::swap(factor.rows, factor.columns);
    for (Entry& entry : factor.entries) std::swap(entry.row, entry.column);
  }
  return BatchMap(std::move(factors));
}

void BatchMap::apply(const double* in, double* out) {
  for (Compressed& rows : compressed_) {
    double* result = &rows == &compressed_.back() ? out : rows.result.at(0);
    dense::multiplyBatch(
        {sizeOf(rows.starts) - 1, rows.starts.data(), rows.columns.data(), rows.values.data()}, in, result);
    in = result;
  }
}

}  // namespace cfmax
