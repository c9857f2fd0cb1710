#pragma once

#include "material/patches/patch_tables.hpp"
#include "support/memory.hpp"

namespace cfmax {

/// Numbers for a batch of pieces: one column for each node or coefficient, starting on a cache line.
class Batch {
 public:
  using Column = Eigen::Array<double, dense::batchSize, 1>;

  Batch() = default;
  explicit Batch(Eigen::Index columns) : values_(dense::batchSize * columns) {}

  [[nodiscard]] double* at(Eigen::Index column) { return values_.data() + dense::batchSize * column; }
  [[nodiscard]] double& operator()(Eigen::Index piece, Eigen::Index column) { return at(column)[piece]; }
  [[nodiscard]] auto columns(Eigen::Index first, Eigen::Index count) {
    return Eigen::Array<double, dense::batchSize, Eigen::Dynamic>::Map(at(first), dense::batchSize, count);
  }

 private:
  AlignedArray values_;
};

/// A product of sparse matrices that acts on batches.
class BatchMap {
 public:
  struct Entry {
    int row;
    int column;
    double value;
  };
  struct Factor {
    int rows;
    int columns;
    std::vector<Entry> entries;
  };

  BatchMap() = default;
  /// In the order in which they act.
  explicit BatchMap(std::vector<Factor> factors);

  /// From a component's coefficients to its first `count` nodes. It takes the axes one at a time, which needs
  /// a fifth of the products in 3-D. With a `degree`, it takes only the coefficients up to that.
  static BatchMap toNodes(const PatchTables& tables, int slot, int count, std::optional<int> degree = {});
  /// From one field's unknowns to its coefficients. The patch is symmetric, so most entries are zero.
  static BatchMap toCoefficients(const PatchTables::OfField& field);
  /// From the coefficients to those of ε ∂E/∂t and μ ∂H/∂t without loss.
  static BatchMap toCurl(const PolynomialFields& space);

  [[nodiscard]] BatchMap transposed() const;
  void apply(const double* in, double* out);

 private:
  struct Compressed {
    std::vector<int> starts;
    std::vector<int> columns;
    std::vector<double> values;
    Batch result;
  };

  std::vector<Factor> factors_;
  std::vector<Compressed> compressed_;
};

}  // namespace cfmax
