#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "formula/operation.hpp"
#include "support/vec.hpp"

namespace cfmax {

/// Position, time, a curve's parameter, the normal n, and the nine entries of its surface gradient ∂nⱼ/∂xᵢ.
enum class Variable : int { X, Y, Z, T, S, Nx, Ny, Nz, Curvature };
inline constexpr int variableCount = static_cast<int>(Variable::Curvature) + 9;

constexpr Variable coordinate(int axis) { return static_cast<Variable>(axis); }
constexpr Variable normalComponent(int axis) {
  return static_cast<Variable>(static_cast<int>(Variable::Nx) + axis);
}
constexpr Variable curvatureEntry(int i, int j) {
  return static_cast<Variable>(static_cast<int>(Variable::Curvature) + 3 * i + j);
}

using VariableSet = std::uint32_t;
template <class... Variables>
constexpr VariableSet setOf(Variables... variables) {
  return ((VariableSet{1} << static_cast<int>(variables)) | ... | 0U);
}
inline constexpr VariableSet spaceVariables = setOf(Variable::X, Variable::Y, Variable::Z);
inline constexpr VariableSet spaceTimeVariables = spaceVariables | setOf(Variable::T);
inline constexpr VariableSet normalVariables = setOf(Variable::Nx, Variable::Ny, Variable::Nz);

/// A formula as an immutable graph. Building one folds constants and drops zeros and ones.
class Expr {
 public:
  using Callback = std::function<double(const Vec3& position, const Vec3& normal, double time)>;

  Expr(double constant = 0);
  Expr(Variable variable);
  /// A function that only the caller can evaluate. It has no derivative.
  explicit Expr(Callback callback);
  static Expr make(Op op, const Expr& a, const Expr& b = {});

  [[nodiscard]] Op op() const;
  [[nodiscard]] double constant() const;
  [[nodiscard]] Variable variable() const;
  [[nodiscard]] const Callback& callback() const;
  [[nodiscard]] Expr left() const;
  [[nodiscard]] Expr right() const;

  [[nodiscard]] VariableSet variables() const;
  [[nodiscard]] bool dependsOn(Variable v) const { return (variables() & setOf(v)) != 0; }
  [[nodiscard]] bool isConstant() const { return op() == Op::Constant; }
  [[nodiscard]] bool is(double value) const { return isConstant() && constant() == value; }
  [[nodiscard]] int depth() const;
  /// Equal for formulas that are built alike.
  [[nodiscard]] std::uint64_t hash() const;
  [[nodiscard]] bool sameAs(const Expr& other) const;
  /// Equal for copies of one formula; a key for memo tables while that formula lives.
  [[nodiscard]] const void* identity() const { return node_.get(); }

 private:
  struct Node;
  explicit Expr(std::shared_ptr<const Node> node) : node_(std::move(node)) {}
  std::shared_ptr<const Node> node_;
};

inline Expr operator+(const Expr& a, const Expr& b) { return Expr::make(Op::Add, a, b); }
inline Expr operator-(const Expr& a, const Expr& b) { return Expr::make(Op::Subtract, a, b); }
inline Expr operator*(const Expr& a, const Expr& b) { return Expr::make(Op::Multiply, a, b); }
inline Expr operator/(const Expr& a, const Expr& b) { return Expr::make(Op::Divide, a, b); }
inline Expr operator-(const Expr& a) { return Expr::make(Op::Negate, a); }

Expr derivative(const Expr& f, Variable by);
Expr substitute(const Expr& f, Variable variable, const Expr& replacement);

}  // namespace cfmax
