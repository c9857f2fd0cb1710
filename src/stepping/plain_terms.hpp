#pragma once

#include "stepping/step_operator.hpp"

namespace cfmax {

/// The known terms t₁…t₄ of a 2-D plain tile, carried into its scalars s₁, s₂, s₃ and s⁺. A term of the z
/// component enters the scalar of its own stage; one of the others enters the next, through the stencil.
class PlainTerms {
 public:
  PlainTerms(const StepOperator& step, const PlainTile& tile);

  /// Each takes a row of the tile or its margin, from the tile's first node.
  void addToFirstAndSecond(int line, const double* terms, double* first, double* second) const {
    for (const Share& share : shares_[line + stageMargin]) {
      const double* t = terms + share.term;
      if (!share.throughStencil) first[share.x] += share.weight * t[0] * (1. / 4);
      second[share.x] += share.weight * (share.throughStencil ? t[0] * (1. / 12) : t[1] * (1. / 3));
    }
  }
  /// The sweep takes q from s₁, so t₁ comes off again here and in s⁺.
  void addToThird(int line, const double* terms, double* third) const {
    for (const Share& share : shares_[line + stageMargin]) {
      const double* t = terms + share.term;
      third[share.x] += share.weight * (share.throughStencil ? t[1] * (1. / 6) : (t[2] - t[0]) / 2);
    }
  }
  /// After the sweep. False if a new value is not finite.
  bool addToResult(const double* terms, Fields& next) const;

 private:
  struct Share {
    int x;
    int term;
    double weight;
    bool throughStencil;
  };
  struct Final {
    std::ptrdiff_t offset;
    int term;
    double weight;
  };

  RowTable<Share> shares_;
  std::vector<Final> finals_;
};

}  // namespace cfmax
