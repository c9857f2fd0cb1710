#pragma once

#include <vector>

#include "formula/expr.hpp"

namespace cfmax {

struct SeparatedTerm {
  Expr space;  ///< of anything but t
  Expr time;   ///< of t alone
};

/// f = Σ space·time + mixed, with no two time factors alike.
struct Separation {
  std::vector<SeparatedTerm> terms;
  Expr mixed;
};

/// Separates sums, products, quotients, and the sine and cosine of a sum. The rest stays mixed.
Separation separate(const Expr& f);

}  // namespace cfmax
