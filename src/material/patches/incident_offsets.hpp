#pragma once

#include "correction/known_jumps.hpp"
#include "formula/program.hpp"
#include "source/sources.hpp"

namespace cfmax {

/// A fit needs one field, but some of its nodes may lie across the surface of a plane wave. This adds the
/// incident wave to those, or takes it off.
class IncidentOffsets {
 public:
  explicit IncidentOffsets(const CorrectionContext& context);

  /// Value number `place` is that of `node`, and is wanted as the field that there is at `home`.
  /// Places must come in rising order.
  void add(std::size_t place, const Node& node, const std::vector<int>& home);
  [[nodiscard]] std::vector<int> zonesAt(const Vec3& point) const;

  /// Each field at its own time.
  void evaluate(std::int64_t tick);
  /// Mends the values of the places from `first`.
  void apply(std::size_t first, std::span<double> values, int part) const;

 private:
  struct OfWave {
    const IncidentWave& wave;
    std::vector<std::size_t> places{};
    std::vector<Node> nodes{};
    std::vector<double> signs{};
    std::optional<IncidentSamples> samples{};
    std::array<std::vector<double>, 2> values{};
  };

  const Grid& grid_;
  Clock clock_;
  std::int64_t lastTick_ = -2;
  std::vector<OfWave> waves_;
};

}  // namespace cfmax
