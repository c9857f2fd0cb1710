#include "formula/operation.hpp"

#include <array>
#include <cmath>
#include <exception>
#include <numbers>

namespace cfmax {
namespace {

// clang-format off
constexpr std::array<std::pair<std::string_view, Op>, 25> functions{{
    {"sin", Op::Sin}, {"cos", Op::Cos}, {"tan", Op::Tan}, {"asin", Op::Asin}, {"acos", Op::Acos},
    {"atan", Op::Atan}, {"sinh", Op::Sinh}, {"cosh", Op::Cosh}, {"tanh", Op::Tanh}, {"asinh", Op::Asinh},
    {"acosh", Op::Acosh}, {"atanh", Op::Atanh}, {"exp", Op::Exp}, {"log", Op::Log}, {"log10", Op::Log10},
    {"sqrt", Op::Sqrt}, {"abs", Op::Abs}, {"erf", Op::Erf}, {"erfc", Op::Erfc}, {"step", Op::Step},
    {"atan2", Op::Atan2}, {"min", Op::Min}, {"max", Op::Max}, {"besselj", Op::BesselJ},
    {"bessely", Op::BesselY}}};
// clang-format on

double bessel(bool firstKind, double order, double x) {
  if (!(std::abs(order) <= 2 * maxBesselOrder) || !std::isfinite(x)) return NAN;
  if (order == std::round(order)) {
    return firstKind ? jn(static_cast<int>(order), x) : yn(static_cast<int>(order), x);
  }
  if (x < 0) return NAN;
  if (order < 0) {  // DLMF 10.4.7 and 10.4.8
    const double angle = -order * std::numbers::pi;
    return std::cos(angle) * bessel(firstKind, -order, x) +
           (firstKind ? -1 : 1) * std::sin(angle) * bessel(!firstKind, -order, x);
  }
  if (x < 1e-300) return firstKind ? 0 : -HUGE_VAL;
  try {
    return firstKind ? std::cyl_bessel_j(order, x) : std::cyl_neumann(order, x);
  } catch (const std::exception&) {
    return NAN;
  }
}

}  // namespace

double apply(Op op, double a, double b) {
  // clang-format off
  switch (op) {
    case Op::Negate: return -a;
    case Op::Sin: return std::sin(a);
    case Op::Cos: return std::cos(a);
    case Op::Tan: return std::tan(a);
    case Op::Asin: return std::asin(a);
    case Op::Acos: return std::acos(a);
    case Op::Atan: return std::atan(a);
    case Op::Sinh: return std::sinh(a);
    case Op::Cosh: return std::cosh(a);
    case Op::Tanh: return std::tanh(a);
    case Op::Asinh: return std::asinh(a);
    case Op::Acosh: return std::acosh(a);
    case Op::Atanh: return std::atanh(a);
    case Op::Exp: return std::exp(a);
    case Op::Log: return std::log(a);
    case Op::Log10: return std::log10(a);
    case Op::Sqrt: return std::sqrt(a);
    case Op::Abs: return std::abs(a);
    case Op::Erf: return std::erf(a);
    case Op::Erfc: return std::erfc(a);
    case Op::Step: return std::isnan(a) ? a : static_cast<double>(a >= 0);
    case Op::Add: return a + b;
    case Op::Subtract: return a - b;
    case Op::Multiply: return a * b;
    case Op::Divide: return a / b;
    case Op::Power: return std::pow(a, b);
    case Op::Atan2: return std::atan2(a, b);
    case Op::Min: return std::isnan(a) || a < b ? a : b;
    case Op::Max: return std::isnan(a) || a > b ? a : b;
    case Op::BesselJ: return bessel(true, a, b);
    case Op::BesselY: return bessel(false, a, b);
    default: return NAN;
  }
  // clang-format on
}

std::optional<Op> functionNamed(std::string_view name) {
  for (const auto& [known, op] : functions) {
    if (known == name) return op;
  }
  return std::nullopt;
}

std::vector<std::string> functionNames() {
  std::vector<std::string> names;
  names.reserve(functions.size());
  for (const auto& function : functions) names.emplace_back(function.first);
  return names;
}

}  // namespace cfmax
