#include "formula/expr.hpp"

#include <bit>
#include <optional>

#include "support/hash.hpp"

namespace cfmax {

struct Expr::Node {
  Op op = Op::Constant;
  double constant = 0;
  Variable variable = Variable::X;
  Callback callback;
  std::shared_ptr<const Node> left;
  std::shared_ptr<const Node> right;
  VariableSet variables = 0;
  int depth = 1;
  std::uint64_t hash = 0;
};

namespace {

/// Whole powers become products, which vectorise and separate.
Expr wholePower(const Expr& base, int exponent) {
  if (exponent < 0) return 1. / wholePower(base, -exponent);
  if (exponent == 0) return 1.;
  const Expr half = wholePower(base, exponent / 2);
  return exponent % 2 == 0 ? half * half : half * half * base;
}

std::optional<Expr> simplified(Op op, const Expr& a, const Expr& b) {
  if (a.isConstant() && b.isConstant()) return Expr(apply(op, a.constant(), b.constant()));
  switch (op) {
    case Op::Negate:
      if (a.op() == Op::Negate) return a.left();
      break;
    case Op::Add:
      if (a.is(0)) return b;
      if (b.is(0)) return a;
      break;
    case Op::Subtract:
      if (b.is(0)) return a;
      if (a.is(0)) return -b;
      if (a.sameAs(b)) return Expr(0.);
      break;
    case Op::Multiply:
      if (a.is(0) || b.is(1)) return a;
      if (b.is(0) || a.is(1)) return b;
      break;
    case Op::Divide:
      if (a.is(0) || b.is(1)) return a;
      break;
    case Op::Power:
      if (b.isConstant() && std::abs(b.constant()) <= 16 && b.is(std::round(b.constant()))) {
        return wholePower(a, static_cast<int>(b.constant()));
      }
      break;
    default:
      break;
  }
  return std::nullopt;
}

}  // namespace

Expr::Expr(double constant) {
  Node node;
  node.constant = constant;
  node.hash = mixBits(std::bit_cast<std::uint64_t>(constant + 0.));
  node_ = std::make_shared<Node>(std::move(node));
}

Expr::Expr(Variable variable) {
  Node node;
  node.op = Op::Variable;
  node.variable = variable;
  node.variables = setOf(variable);
  node.hash = mixBits(node.variables);
  node_ = std::make_shared<Node>(std::move(node));
}

Expr::Expr(Callback callback) {
  auto node = std::make_shared<Node>();
  node->op = Op::Callback;
  node->callback = std::move(callback);
  node->variables = spaceTimeVariables | normalVariables;
  node->hash = mixBits(reinterpret_cast<std::uintptr_t>(node.get()));
  node_ = std::move(node);
}

Expr Expr::make(Op op, const Expr& a, const Expr& b) {
  if (std::optional<Expr> simple = simplified(op, a, b)) return *simple;
  Node node;
  node.op = op;
  node.left = a.node_;
  node.right = b.node_;
  node.variables = a.variables() | b.variables();
  node.depth = 1 + std::max(a.depth(), b.depth());
  node.hash = mixBits(mixBits(a.hash() + static_cast<std::uint64_t>(op)) ^ b.hash());
  return Expr(std::shared_ptr<const Node>(std::make_shared<Node>(std::move(node))));
}

Op Expr::op() const { return node_->op; }
double Expr::constant() const { return node_->constant; }
Variable Expr::variable() const { return node_->variable; }
const Expr::Callback& Expr::callback() const { return node_->callback; }
Expr Expr::left() const { return Expr(node_->left); }
Expr Expr::right() const { return Expr(node_->right); }
VariableSet Expr::variables() const { return node_->variables; }
int Expr::depth() const { return node_->depth; }
std::uint64_t Expr::hash() const { return node_->hash; }

// A walk of both graphs could take exponential time; a false match of 64 mixed bits is not a practical risk.
bool Expr::sameAs(const Expr& other) const {
  return hash() == other.hash() && op() == other.op() && depth() == other.depth();
}

}  // namespace cfmax
