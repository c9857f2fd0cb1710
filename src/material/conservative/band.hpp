#pragma once

#include "grid/node_exchange.hpp"
#include "material/conservative/averages.hpp"

namespace cfmax {

/// The nodes of one field near conservative surfaces, and which of them are neighbours. Nodes meet in
/// *stars*: the six around a place where the field's divergence lives. Each node is in two stars, and each
/// pair of neighbours in one. A rank has every star of its own nodes, so their rows are whole. It lives on
/// the endless grid, so a wall is a mirror here even for a node that it holds at zero.
class Band {
 public:
  /// The members of a star are numbered 2·axis + side. These are the pairs of different components; 2-D has
  /// four.
  static constexpr std::array<std::array<int, 2>, 12> pairs{
      {{0, 2}, {0, 3}, {1, 2}, {1, 3}, {0, 4}, {0, 5}, {1, 4}, {1, 5}, {2, 4}, {2, 5}, {3, 4}, {3, 5}}};
  using Star = std::array<int, 6>;

  /// A symmetric matrix on the band: by node, and by star and pair.
  struct Matrix {
    std::vector<double> diagonal;
    std::vector<std::array<double, pairs.size()>> couplings;
  };

  /// Collective, like all that is not const.
  Band(const Subdomain& subdomain, const std::vector<NodeAverage>& averages);

  /// Of an array over the nodes: this rank's own in the order of the averages, then ghosts.
  [[nodiscard]] int size() const { return list_.size(); }
  [[nodiscard]] int owned() const { return list_.owned(); }
  [[nodiscard]] const Node& node(int number) const { return nodes_.nodes()[number]; }
  [[nodiscard]] const std::vector<Star>& stars() const { return stars_; }
  [[nodiscard]] bool has(int number) const { return number != list_.none(); }

  /// Calls visit(star, pair, one node, the other) for each pair of neighbours.
  template <class Visit>
  void forEachPair(Visit visit) const {
    for (int s = 0; s < sizeOf(stars_); ++s) {
      for (int p = 0; p < pairCount_; ++p) {
        const int a = stars_[s][pairs[p][0]];
        const int b = stars_[s][pairs[p][1]];
        if (has(a) && has(b)) visit(s, p, a, b);
      }
    }
  }

  /// Fills the ghosts, of a scalar or of the component's row of a tensor.
  void refresh(std::vector<double>& values) { list_.refresh(values); }
  void refresh(std::vector<Vec3>& rows);
  /// An array with `valueOf` each average, ghosts included.
  template <class ValueOf>
  [[nodiscard]] auto collect(const std::vector<NodeAverage>& averages, ValueOf valueOf) {
    std::vector<decltype(valueOf(averages[0]))> values(size());
    std::ranges::transform(averages, values.begin(), valueOf);
    refresh(values);
    return values;
  }

 private:
  const Grid& grid_;
  int pairCount_;
  NodeList nodes_;
  GhostedList list_;
  std::vector<Star> stars_;
  /// For each ghost: the signs that its mirrors give a row of a tensor.
  std::vector<Vec3> signs_;
  std::vector<double> scratch_;
};

}  // namespace cfmax
