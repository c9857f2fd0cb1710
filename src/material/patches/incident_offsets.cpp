#include "material/patches/incident_offsets.hpp"

#include "support/assert.hpp"

namespace cfmax {

IncidentOffsets::IncidentOffsets(const Grid& grid, const Clock& clock, const std::vector<IncidentWave>& waves)
    : grid_(grid), clock_(clock) {
  for (const IncidentWave& wave : waves) waves_.push_back({wave});
}

std::vector<int> IncidentOffsets::zonesAt(const Vec3& point) const {
  std::vector<int> zones;
  zones.reserve(waves_.size());
  for (const OfWave& of : waves_) zones.push_back(of.wave.scene().regionAt(point));
  return zones;
}

void IncidentOffsets::add(std::size_t place, const Node& node, const std::vector<int>& home) {
  for (std::size_t w = 0; w < waves_.size(); ++w) {
    OfWave& of = waves_[w];
    const auto [real, sign] = grid_.fold(node);
    const RegionMap& zones = of.wave.zones();
    const int zone =
        zones.box().contains(node.index) ? zones.at(node) : of.wave.scene().regionAt(grid_.position(real));
    const double factor = (home[w] - zone) * sign * of.wave.amplitude(node.component);
    if (factor == 0) continue;
    CFMAX_ASSERT(of.places.empty() || of.places.back() < place);
    of.places.push_back(place);
    of.fields.push_back(fieldOf(node.component));
    of.factors.push_back(factor);
    of.delays.push_back(of.wave.delay(grid_.position(real)));
  }
}

void IncidentOffsets::evaluate(std::int64_t tick) {
  for (OfWave& of : waves_) {
    if (!of.playback) of.playback.emplace(of.wave.playback(clock_, of.delays));
    for (const Field field : bothFields) {
      if (!clock_.isLeapfrog && field == Magnetic) {
        of.values[Magnetic] = of.values[Electric];
      } else if (clock_.isCurrent(field, tick) || tick != lastTick_ + 1) {
        of.values[field] =
            of.playback->valuesAt(clock_.timeOf(clock_.isCurrent(field, tick) ? tick : tick - 1));
      }
    }
  }
  lastTick_ = tick;
}

void IncidentOffsets::apply(std::size_t first, std::span<double> values) const {
  for (const OfWave& of : waves_) {
    std::size_t k = std::lower_bound(of.places.begin(), of.places.end(), first) - of.places.begin();
    for (; k < of.places.size() && of.places[k] < first + values.size(); ++k)
      values[of.places[k] - first] +=
          of.factors[k] * of.values[of.fields[k]][of.playback->placeOf(static_cast<int>(k))];
  }
}

}  // namespace cfmax
