#include "material/patches/incident_offsets.hpp"

#include "support/assert.hpp"

namespace cfmax {

IncidentOffsets::IncidentOffsets(const CorrectionContext& context)
    : grid_(context.grid()), clock_(context.clock) {
  for (const IncidentWave& wave : context.waves) waves_.push_back({wave});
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
    if (home[w] == zone || sign == 0 || !of.wave.has(node.component)) continue;
    CFMAX_ASSERT(of.places.empty() || of.places.back() < place);
    of.places.push_back(place);
    of.nodes.push_back(node);
    of.signs.push_back(home[w] - zone);
  }
}

void IncidentOffsets::evaluate(std::int64_t tick) {
  if (tick == lastTick_) return;
  for (OfWave& of : waves_) {
    if (!of.samples) of.samples.emplace(of.wave.sample(clock_, of.nodes));
    for (const Field field : bothFields) {
      if (!clock_.isLeapfrog && field == Magnetic) {
        of.values[Magnetic] = of.values[Electric];
      } else if (clock_.isCurrent(field, tick) || tick != lastTick_ + 1) {
        of.values[field] =
            of.samples->playback.valuesAt(clock_.timeOf(clock_.isCurrent(field, tick) ? tick : tick - 1));
      }
    }
  }
  lastTick_ = tick;
}

void IncidentOffsets::apply(std::size_t first, std::span<double> values, int part) const {
  for (const OfWave& of : waves_) {
    std::size_t k = std::lower_bound(of.places.begin(), of.places.end(), first) - of.places.begin();
    for (; k < of.places.size() && of.places[k] < first + values.size(); ++k)
      values[of.places[k] - first] += of.signs[k] * of.samples->factors[k] *
                                      of.values[fieldOf(of.nodes[k].component)][of.samples->places[k] + part];
  }
}

}  // namespace cfmax
