#include <numbers>
#include <unordered_map>

#include "formula/expr.hpp"

namespace cfmax {
namespace {

/// Rebuilds a graph from the leaves up, visiting each shared node once.
template <class Rule>
class Rewriter {
 public:
  explicit Rewriter(Rule rule) : rule_(std::move(rule)) {}

  Expr operator()(const Expr& f) {
    if (const auto known = done_.find(f.identity()); known != done_.end()) return known->second;
    Expr result = rule_(f, *this);
    done_.emplace(f.identity(), result);
    return result;
  }

 private:
  Rule rule_;
  std::unordered_map<const void*, Expr> done_;
};

Expr call(Op op, const Expr& a, const Expr& b = {}) { return Expr::make(op, a, b); }

/// f′(a) for a function f of one argument.
Expr slope(const Expr& f) {
  const Expr a = f.left();
  // clang-format off
  switch (f.op()) {
    case Op::Negate: return -1.;
    case Op::Sin: return call(Op::Cos, a);
    case Op::Cos: return -call(Op::Sin, a);
    case Op::Tan: return 1. + f * f;
    case Op::Asin: return 1. / call(Op::Sqrt, 1. - a * a);
    case Op::Acos: return -1. / call(Op::Sqrt, 1. - a * a);
    case Op::Atan: return 1. / (1. + a * a);
    case Op::Sinh: return call(Op::Cosh, a);
    case Op::Cosh: return call(Op::Sinh, a);
    case Op::Tanh: return 1. - f * f;
    case Op::Asinh: return 1. / call(Op::Sqrt, a * a + 1.);
    case Op::Acosh: return 1. / call(Op::Sqrt, a * a - 1.);
    case Op::Atanh: return 1. / (1. - a * a);
    case Op::Exp: return f;
    case Op::Log: return 1. / a;
    case Op::Log10: return std::numbers::log10e / a;
    case Op::Sqrt: return 0.5 / f;
    case Op::Abs: return 2. * call(Op::Step, a) - 1.;
    case Op::Erf: return 2 * std::numbers::inv_sqrtpi * call(Op::Exp, -(a * a));
    case Op::Erfc: return -2 * std::numbers::inv_sqrtpi * call(Op::Exp, -(a * a));
    default: return 0.;
  }
  // clang-format on
}

Expr binaryDerivative(const Expr& f, const Expr& da, const Expr& db) {
  const Expr a = f.left();
  const Expr b = f.right();
  switch (f.op()) {
    case Op::Multiply:
      return da * b + a * db;
    case Op::Divide:
      return (da - f * db) / b;
    case Op::Power:
      return b * call(Op::Power, a, b - 1.) * da + f * call(Op::Log, a) * db;
    case Op::Atan2:
      return (b * da - a * db) / (a * a + b * b);
    case Op::Min:
    case Op::Max: {
      const Expr takesFirst = call(Op::Step, f.op() == Op::Max ? a - b : b - a);
      return takesFirst * da + (1. - takesFirst) * db;
    }
    case Op::BesselJ:
    case Op::BesselY:
      return 0.5 * (call(f.op(), a - 1., b) - call(f.op(), a + 1., b)) * db;
    default:
      return call(f.op(), da, db);
  }
}

}  // namespace

Expr derivative(const Expr& f, Variable by) {
  return Rewriter([by](const Expr& g, auto& differentiate) -> Expr {
    if (!g.dependsOn(by)) return 0.;
    if (arity(g.op()) == 0) return g.op() == Op::Variable ? 1. : std::nan("");
    if (arity(g.op()) == 1) return slope(g) * differentiate(g.left());
    return binaryDerivative(g, differentiate(g.left()), differentiate(g.right()));
  })(f);
}

Expr substitute(const Expr& f, Variable variable, const Expr& replacement) {
  return Rewriter([&](const Expr& g, auto& rewrite) -> Expr {
    if (!g.dependsOn(variable) || g.op() == Op::Callback) return g;
    if (g.op() == Op::Variable) return replacement;
    return call(g.op(), rewrite(g.left()), rewrite(g.right()));
  })(f);
}

}  // namespace cfmax
