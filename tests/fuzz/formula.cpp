#include <cstdint>

#include "cfmax/error.hpp"
#include "formula/parser.hpp"
#include "formula/program.hpp"
#include "formula/separation.hpp"

/// Any text is either refused, or can be differentiated, separated and evaluated.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace cfmax;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  namesIn(text);
  try {
    const Expr f = parseFormula(text, spaceTimeVariables, {{"w", 2}});
    const std::array formulas{f, derivative(derivative(f, Variable::X), Variable::T), separate(f).mixed};
    const std::array<double, 3> xs{-1, 0, 0.3};
    std::array<double, 9> values{};
    Program(formulas).evaluate(Arguments().vary(Variable::X, xs.data()), xs.size(), values.data());
  } catch (const Error&) {
    return 0;
  }
  return 0;
}
