#include "problem/material_fit.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace cfmax {

std::string MaterialFit::describe() const {
  return fmt::format(
      "material of {}: {} pole{} for frequencies {:.6g} to {:.6g}; the fit's largest error in epsilon is "
      "{:.2g}%",
      excerpt(name), medium.poles.size(), medium.poles.size() == 1 ? "" : "s", band[0], band[1], 100 * error);
}

}  // namespace cfmax
