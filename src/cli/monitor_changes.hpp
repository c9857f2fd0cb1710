#pragma once

#include <filesystem>
#include <string>

#include "problem/problem.hpp"

namespace cfmax {

/// A line for each table of frequencies that two finished runs of a case wrote, with how far the two differ.
std::string describeMonitorChanges(const Problem& problem, const std::filesystem::path& coarse,
                                   const std::filesystem::path& fine);

}  // namespace cfmax
