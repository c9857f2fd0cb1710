#include "formula/program.hpp"

#include "formula/vector_math.hpp"

namespace cfmax {
namespace {

constexpr std::size_t batchSize = 128;

double invoke(const Expr::Callback& callback, const Arguments& arguments, std::size_t point) {
  Vec3 position;
  Vec3 normal;
  for (int a = 0; a < 3; ++a) {
    position[a] = arguments.value(coordinate(a), point);
    normal[a] = arguments.value(normalComponent(a), point);
  }
  return callback(position, normal, arguments.value(Variable::T, point));
}

}  // namespace

Program::Program(std::span<const Expr> formulas) {
  std::unordered_map<std::uint64_t, int> slots;
  for (const Expr& f : formulas) results_.push_back(compile(f, slots));
  scalars_.resize(code_.size());
}

int Program::compile(const Expr& f, std::unordered_map<std::uint64_t, int>& slots) {
  const auto known = slots.find(f.hash());
  if (known != slots.end() && code_[known->second].formula.sameAs(f)) return known->second;
  const int left = arity(f.op()) > 0 ? compile(f.left(), slots) : 0;
  const int right = arity(f.op()) > 1 ? compile(f.right(), slots) : left;
  code_.push_back({f, f.op(), f.variables(), left, right});
  return slots[f.hash()] = sizeOf(code_) - 1;
}

double Program::runScalar(int slot, const Arguments& arguments, std::size_t point) const {
  const Instruction& step = code_[slot];
  if (step.op == Op::Constant) return step.formula.constant();
  if (step.op == Op::Variable) return arguments.value(step.formula.variable(), point);
  if (step.op == Op::Callback) return invoke(step.formula.callback(), arguments, point);
  return apply(step.op, scalars_[step.left], scalars_[step.right]);
}

void Program::runBatch(int slot, const Arguments& arguments, std::size_t first, std::size_t count) const {
  const Instruction& step = code_[slot];
  double* out = &batches_[slot * batchSize];
  if (step.op == Op::Variable) {
    std::copy_n(arguments.varying(step.formula.variable()) + first, count, out);
  } else if (step.op == Op::Callback) {
    for (std::size_t p = 0; p < count; ++p) out[p] = runScalar(slot, arguments, first + p);
  } else {
    applyToBatch(step.op, &batches_[step.left * batchSize], &batches_[step.right * batchSize], count, out);
  }
}

void Program::evaluate(const Arguments& arguments, std::size_t count, double* out) const {
  VariableSet varying = 0;
  for (int v = 0; v < variableCount; ++v) {
    if (arguments.varying(static_cast<Variable>(v)) != nullptr) varying |= setOf(static_cast<Variable>(v));
  }
  if (varying != 0) batches_.resize(code_.size() * batchSize);
  // What is the same at all points is computed once.
  for (int slot = 0; slot < sizeOf(code_); ++slot) {
    if ((code_[slot].variables & varying) != 0) continue;
    scalars_[slot] = runScalar(slot, arguments, 0);
    if (varying != 0) std::fill_n(&batches_[slot * batchSize], std::min(count, batchSize), scalars_[slot]);
  }
  if (varying == 0) {
    for (int f = 0; f < outputs(); ++f) std::fill_n(out + f * count, count, scalars_[results_[f]]);
    return;
  }
  for (std::size_t first = 0; first < count; first += batchSize) {
    const std::size_t length = std::min(batchSize, count - first);
    for (int slot = 0; slot < sizeOf(code_); ++slot) {
      if ((code_[slot].variables & varying) != 0) runBatch(slot, arguments, first, length);
    }
    for (int f = 0; f < outputs(); ++f) {
      std::copy_n(&batches_[results_[f] * batchSize], length, out + f * count + first);
    }
  }
}

double Program::operator()(const Arguments& arguments) const {
  for (int slot = 0; slot <= results_[0]; ++slot) scalars_[slot] = runScalar(slot, arguments, 0);
  return scalars_[results_[0]];
}

}  // namespace cfmax
