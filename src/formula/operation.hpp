#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace cfmax {

// clang-format off
enum class Op {
  Constant, Variable, Callback,
  Negate, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh,
  Exp, Log, Log10, Sqrt, Abs, Erf, Erfc, Step,
  Add, Subtract, Multiply, Divide, Power, Atan2, Min, Max, BesselJ, BesselY
};
// clang-format on

inline constexpr double maxBesselOrder = 1000;

constexpr int arity(Op op) {
  if (op < Op::Negate) return 0;
  return op < Op::Add ? 1 : 2;
}

/// The operation on numbers. Outside its domain it gives NaN; it never throws.
double apply(Op op, double a, double b = 0);

std::optional<Op> functionNamed(std::string_view name);
std::vector<std::string> functionNames();

}  // namespace cfmax
