#include "formula/separation.hpp"

#include <unordered_map>

namespace cfmax {
namespace {

/// Each term costs an array; beyond this many, evaluating the formula is cheaper.
constexpr int maxTerms = 24;

void addTerm(Separation& sum, const Expr& space, const Expr& time) {
  if (space.is(0)) return;
  for (SeparatedTerm& term : sum.terms) {
    if (!term.time.sameAs(time)) continue;
    term.space = term.space + space;
    return;
  }
  sum.terms.push_back({space, time});
}

Separation combined(Separation a, double sign, const Separation& b) {
  for (const SeparatedTerm& term : b.terms) addTerm(a, sign * term.space, term.time);
  a.mixed = a.mixed + sign * b.mixed;
  return a;
}

bool isWhole(const Separation& s) { return s.mixed.is(0); }

class Separator {
 public:
  Separation operator()(const Expr& f) {
    if (const auto known = done_.find(f.identity()); known != done_.end()) return known->second;
    Separation result = split(f);
    if (sizeOf(result.terms) > maxTerms) result = {{}, f};
    done_.emplace(f.identity(), result);
    return result;
  }

 private:
  Separation split(const Expr& f) {
    if (f.is(0)) return {};
    if (!f.dependsOn(Variable::T)) return {{{f, 1.}}, 0.};
    Separation parts = byOperation(f);
    // A formula of t alone is one term; it is split only to draw out a constant factor.
    if (f.variables() == setOf(Variable::T) && (!isWhole(parts) || parts.terms.size() > 1)) {
      return {{{1., f}}, 0.};
    }
    return parts;
  }

  Separation byOperation(const Expr& f) {
    switch (f.op()) {
      case Op::Negate:
        return combined({}, -1, (*this)(f.left()));
      case Op::Add:
      case Op::Subtract:
        return combined((*this)(f.left()), f.op() == Op::Add ? 1 : -1, (*this)(f.right()));
      case Op::Multiply:
      case Op::Divide:
        return productOrQuotient(f);
      case Op::Sin:
      case Op::Cos:
        return f.variables() == setOf(Variable::T) ? Separation{{}, f} : angleSum(f);
      default:
        return {{}, f};
    }
  }

  Separation productOrQuotient(const Expr& f) {
    const Separation a = (*this)(f.left());
    const Separation b = (*this)(f.right());
    if (!isWhole(a) || !isWhole(b) || (f.op() == Op::Divide && b.terms.size() != 1)) return {{}, f};
    Separation result;
    for (const SeparatedTerm& p : a.terms) {
      for (const SeparatedTerm& q : b.terms) {
        const bool swap = f.op() == Op::Multiply && q.time.hash() < p.time.hash();
        addTerm(result, Expr::make(f.op(), p.space, q.space),
                swap ? q.time * p.time : Expr::make(f.op(), p.time, q.time));
      }
    }
    return result;
  }

  Separation angleSum(const Expr& f) {
    const Separation angle = (*this)(f.left());
    if (!isWhole(angle)) return {{}, f};
    Expr ofSpace;
    Expr ofTime;
    for (const SeparatedTerm& term : angle.terms) {
      if (term.time.is(1)) {
        ofSpace = term.space;
      } else if (term.space.isConstant()) {
        ofTime = ofTime + term.space * term.time;
      } else {
        return {{}, f};
      }
    }
    const Expr sine = Expr::make(Op::Sin, ofSpace);
    const Expr cosine = Expr::make(Op::Cos, ofSpace);
    Separation result;
    addTerm(result, f.op() == Op::Sin ? sine : cosine, Expr::make(Op::Cos, ofTime));
    addTerm(result, f.op() == Op::Sin ? cosine : -sine, Expr::make(Op::Sin, ofTime));
    return result;
  }

  std::unordered_map<const void*, Separation> done_;
};

}  // namespace

Separation separate(const Expr& f) { return Separator()(f); }

}  // namespace cfmax
