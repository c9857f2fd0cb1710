#pragma once

#include <optional>

#include "correction/history.hpp"
#include "correction/signal.hpp"

namespace cfmax {

/// Gives patches the Taylor series of their data. What separates as Σ g(x)·f(t) is evaluated in space once,
/// and only the few modes f are followed in time; the mixed rest is evaluated at every sample.
class SignalSampler {
 public:
  /// The signals of one group at some points, signal by signal. A projection, if any, takes each signal's
  /// values to the coefficients of a polynomial.
  struct Block {
    int group = 0;
    PointSet points;
    const Matrix* projection = nullptr;
    /// One column for each mode.
    Matrix spaceFactors;
    /// Of its rows among those of the mixed parts.
    Eigen::Index mixedStart = 0;
  };

  SignalSampler(std::vector<Signals> groups, const TimeLattice& lattice, int dim);
  SignalSampler(const SignalSampler&) = delete;
  SignalSampler& operator=(const SignalSampler&) = delete;
  ~SignalSampler() = default;

  [[nodiscard]] int modes() const { return sizeOf(modes_); }
  [[nodiscard]] bool isSteady(int mode) const;
  [[nodiscard]] bool isSeparable() const { return separable_; }

  /// Refuses data that are not finite.
  [[nodiscard]] Block sample(int group, PointSet points, const Matrix* projection = nullptr) const;
  /// Has the mixed part of a block followed from now on. Call before the first step.
  void follow(Block& block);

  /// One row for each mode; columns as in History.
  const Matrix& modeSeries(std::int64_t tick);
  /// The whole series of a followed block.
  Matrix series(const Block& block, std::int64_t tick);

  void saveIntegrals(SavedIntegrals& to) const;
  void resumeIntegrals(const SavedIntegrals& from);

 private:
  struct Mode {
    Expr direct;
    Expr forcing;
    double initial;
    double decay;
  };
  struct Group {
    Signals signals;
    /// Output f of `spaceFactors` belongs to this signal and mode.
    std::vector<std::pair<int, int>> places{};
    Program spaceFactors{};
    Program mixedDirect{};
    Program mixedForcing{};
  };

  /// By what is integrated, and where. The modes of one sampler are saved together.
  [[nodiscard]] std::vector<std::uint64_t> modeKeys() const;
  [[nodiscard]] std::vector<std::uint64_t> mixedKeys() const;
  History& mixedHistory();
  int modeNumber(const Mode& mode);
  void split(Group& group);
  [[nodiscard]] Matrix evaluate(const Block& block, const Program& program, double time) const;
  [[nodiscard]] History::Sampler mixedSampler(Program Group::*program) const;
  void requireFinite(const Block& block, const Matrix& values, const std::function<int(int)>& signalOf,
                     double time) const;

  TimeLattice lattice_;
  int dim_;
  std::vector<Group> groups_;
  std::vector<Mode> modes_;
  bool separable_ = true;
  bool hasMixedForcing_ = false;
  std::vector<Block> followed_;
  std::vector<double> mixedDecay_;
  std::optional<History> modeHistory_;
  std::optional<History> mixedHistory_;
};

}  // namespace cfmax
