#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "formula/expr.hpp"

namespace cfmax {

inline constexpr int maxFormulaLength = 100000;
inline constexpr int maxFormulaNesting = 100;
/// Operations on the longest path through a formula; a sum of n terms has about n.
inline constexpr int maxFormulaDepth = 2000;

using Constants = std::map<std::string, double, std::less<>>;

/// Refuses text that is no formula of `allowed` and the constants, naming the column.
Expr parseFormula(std::string_view text, VariableSet allowed, const Constants& constants = {});

/// The words in a formula that could name a constant.
std::vector<std::string> namesIn(std::string_view text);
/// True for the name of a variable or a function, and for pi.
bool isReservedName(std::string_view name);

}  // namespace cfmax
