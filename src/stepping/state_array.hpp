#pragma once

#include <functional>
#include <span>
#include <string>
#include "grid/block.hpp"

namespace cfmax {

/// An array of the state: its name in a checkpoint, its nodes in the whole grid, and its rows on this rank,
/// each given by its first node.
struct StateArray {
  std::string name;
  IndexBox whole;
  std::function<void(const Index3&, std::span<double>)> read;
  std::function<void(const Index3&, std::span<double>)> write;

  /// For rows that lie whole in memory.
  static StateArray inPlace(std::string name, const IndexBox& whole,
                            const std::function<Numbers(const Index3&)>& rowAt) {
    return {std::move(name), whole,
            [=](const Index3& first, std::span<double> row) { rowAt(first).copyTo(row); },
            [=](const Index3& first, std::span<double> row) { rowAt(first).copyFrom(row); }};
  }
  /// What the names of a part's arrays start with.
  static std::string_view prefixOf(int part) { return part == 0 ? "" : "imaginary/"; }
};

}  // namespace cfmax
