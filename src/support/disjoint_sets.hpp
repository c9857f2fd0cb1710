#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace cfmax {

/// Union–find. The root of a set is its lowest member.
class DisjointSets {
 public:
  explicit DisjointSets(int count) : parents_(count) { std::iota(parents_.begin(), parents_.end(), 0); }

  int rootOf(int item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }
  void join(int a, int b) {
    const auto [low, high] = std::minmax({rootOf(a), rootOf(b)});
    parents_[high] = low;
  }

 private:
  std::vector<int> parents_;
};

}  // namespace cfmax
