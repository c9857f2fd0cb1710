#pragma once

#include <vector>

namespace cfmax {

/// How the energy of a run moves, on two scales: for how long it has kept its level, and how its mean falls
/// from each doubling of the run's length to the next.
class EnergyTrend {
 public:
  /// The first doubling starts at this time.
  explicit EnergyTrend(double start) : windowEnd_(start) {}

  /// True if this look has completed a doubling.
  bool note(double time, double energy);

  /// Since then it has stayed within a factor of 2.
  [[nodiscard]] double levelSince() const { return levelSince_; }
  [[nodiscard]] int doublings() const { return doublings_; }
  /// Over the last doubling.
  [[nodiscard]] double mean() const { return mean_; }
  /// The logarithm of the mean before that over this one.
  [[nodiscard]] double drop() const { return drop_; }

  [[nodiscard]] std::vector<double> state() const;
  void restore(const std::vector<double>& state);

 private:
  double levelSince_ = 0;
  double level_ = 0;
  double windowEnd_;
  double sum_ = 0;
  double looks_ = 0;
  double mean_ = 0;
  double drop_ = 0;
  int doublings_ = -1;
};

}  // namespace cfmax
