#pragma once

#include <vector>

namespace cfmax {

/// Chebyshev's iteration for A·x = b, from x = 0. `correction(x, out)` must give P·(b − A·x), and the
/// eigenvalues of P·A must not exceed `highest`; those above `lowest` converge fastest. It takes no inner
/// product, so that its result does not depend on how the entries are spread over ranks.
template <class Item, class Correction>
std::vector<Item> solveByChebyshev(std::size_t size, double lowest, double highest, int sweeps,
                                   Correction correction) {
  const double middle = (highest + lowest) / 2;
  const double half = (highest - lowest) / 2;
  std::vector<Item> x(size);
  std::vector<Item> step(size);
  std::vector<Item> wanted(size);
  double ratio = half / middle;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    correction(x, wanted);
    const double next = sweep == 0 ? ratio : 1 / (2 * middle / half - ratio);
    const double weight = sweep == 0 ? 1 / middle : 2 * next / half;
    for (std::size_t k = 0; k < size; ++k) {
      step[k] = (next * ratio) * step[k] + weight * wanted[k];
      x[k] = x[k] + step[k];
    }
    ratio = next;
  }
  return x;
}

}  // namespace cfmax
