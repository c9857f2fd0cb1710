#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include "formula/expr.hpp"

namespace cfmax {

/// The value of each variable: one for all points, or an array with one for each.
class Arguments {
 public:
  Arguments& set(Variable v, double value) {
    uniform_[static_cast<int>(v)] = value;
    varying_[static_cast<int>(v)] = nullptr;
    return *this;
  }
  Arguments& vary(Variable v, const double* values) {
    varying_[static_cast<int>(v)] = values;
    return *this;
  }
  Arguments& at(const Vec3& position) {
    for (int a = 0; a < 3; ++a) set(coordinate(a), position[a]);
    return *this;
  }
  [[nodiscard]] const double* varying(Variable v) const { return varying_[static_cast<int>(v)]; }
  [[nodiscard]] double value(Variable v, std::size_t point) const {
    return varying(v) != nullptr ? varying(v)[point] : uniform_[static_cast<int>(v)];
  }

 private:
  std::array<double, variableCount> uniform_{};
  std::array<const double*, variableCount> varying_{};
};

/// Formulas compiled to straight-line code that shares their common parts and runs on batches of points.
/// One program must not be run by two threads at once.
class Program {
 public:
  Program() = default;
  explicit Program(std::span<const Expr> formulas);
  explicit Program(const Expr& formula) : Program(std::span(&formula, 1)) {}

  [[nodiscard]] int outputs() const { return sizeOf(results_); }
  /// Writes formula f at point p to out[f·count + p].
  void evaluate(const Arguments& arguments, std::size_t count, double* out) const;
  /// The first formula at one point.
  [[nodiscard]] double operator()(const Arguments& arguments) const;

 private:
  struct Instruction {
    Expr formula;
    Op op;
    VariableSet variables;
    int left;
    int right;
  };

  int compile(const Expr& f, std::unordered_map<std::uint64_t, int>& slots);
  [[nodiscard]] double runScalar(int slot, const Arguments& arguments, std::size_t point) const;
  void runBatch(int slot, const Arguments& arguments, std::size_t first, std::size_t count) const;

  std::vector<Instruction> code_;
  std::vector<int> results_;
  mutable std::vector<double> scalars_;
  mutable std::vector<double> batches_;
};

}  // namespace cfmax
