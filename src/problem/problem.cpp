#include "problem/problem.hpp"

#include <complex>

namespace cfmax {

double fastestSpeed(const Problem& problem) {
  double fastest = 0;
  for (const Region& region : problem.regions) {
    if (!region.medium.conductor) fastest = std::max(fastest, region.medium.speed());
  }
  return fastest;
}

double pointsPerWavelength(const Problem& problem, double frequency) {
  double points = infinity;
  for (const Region& region : problem.regions) {
    for (int a = 0; a < problem.dim() && !region.medium.conductor; ++a) {
      points = std::min(points, region.medium.speed() / frequency / problem.spacing(a));
    }
  }
  return points;
}

Box interiorOf(const Problem& problem) {
  Box box = problem.domain.box;
  for (int a = 0; a < problem.dim(); ++a) {
    const double thickness = problem.layerCells[a] * problem.spacing(a);
    if (problem.walls[a][0].absorbing) box.min[a] += thickness;
    if (problem.walls[a][1].absorbing) box.max[a] -= thickness;
  }
  return box;
}

double depthInLayer(const Problem& problem, const Vec3& point) {
  const Box interior = interiorOf(problem);
  double depth = -infinity;
  for (int a = 0; a < problem.dim(); ++a) {
    if (problem.walls[a][0].absorbing)
      depth = std::max(depth, (interior.min[a] - point[a]) / problem.spacing(a));
    if (problem.walls[a][1].absorbing)
      depth = std::max(depth, (point[a] - interior.max[a]) / problem.spacing(a));
  }
  return depth;
}

std::vector<const Waveform*> waveformsOf(const Problem& problem) {
  std::vector<const Waveform*> all;
  all.reserve(problem.planeWaves.size() + problem.dipoles.size());
  for (const PlaneWave& wave : problem.planeWaves) all.push_back(&wave.waveform);
  for (const Dipole& dipole : problem.dipoles) all.push_back(&dipole.waveform);
  return all;
}

std::vector<std::pair<Expr, Origin>> drivingFormulas(const Problem& problem) {
  std::vector<std::pair<Expr, Origin>> all;
  const auto add = [&](const FieldFormulas& formulas) {
    for (const Component c : allComponents) {
      if (!formulas[c].is(0)) all.emplace_back(formulas[c], formulas.origins[c]);
    }
  };
  for (const Region& region : problem.regions) {
    add(region.current);
    add(region.surface.jump);
  }
  for (const auto& sides : problem.walls) {
    for (const Wall& wall : sides) add(wall.values);
  }
  return all;
}

std::pair<double, double> leadsOf(const Problem& problem, const Vec3& direction, const Box& box) {
  std::pair<double, double> range;
  for (int a = 0; a < problem.dim(); ++a) {
    const double slowness = -direction[a] / problem.regions[0].medium.speed();
    range.first += std::min(slowness * box.min[a], slowness * box.max[a]);
    range.second += std::max(slowness * box.min[a], slowness * box.max[a]);
  }
  return range;
}

bool startsFromFields(const Problem& problem) {
  return std::ranges::any_of(problem.regions, [](const Region& region) { return !region.initial.isZero(); });
}

double highestNamedFrequency(const Problem& problem) {
  double highest = 0;
  for (const MonitorSpec& monitor : problem.monitors) {
    for (const double frequency : monitor.frequencies) highest = std::max(highest, frequency);
    highest = std::max(highest, monitor.band[1]);
  }
  if (highest > 0) return highest;
  for (const Waveform* waveform : waveformsOf(problem))
    highest = std::max(highest, waveform->pulse.value_or(Waveform::Pulse{}).frequency);
  return highest;
}

double skinDepth(const Medium& medium, double frequency) {
  const double omega = twoPi * frequency;
  return 1 / std::sqrt(omega * medium.mu * std::complex(omega * medium.epsilon, medium.sigma)).imag();
}

bool hasTransforms(const Problem& problem) {
  return std::ranges::any_of(problem.monitors,
                             [](const MonitorSpec& spec) { return !spec.frequencies.empty(); });
}

std::pair<double, double> leadsOf(const Problem& problem, const PlaneWave& wave) {
  return leadsOf(problem, wave.direction, wave.totalField.bounds());
}

bool hasData(const Problem& problem) { return problem.manufactured || !drivingFormulas(problem).empty(); }

}  // namespace cfmax
