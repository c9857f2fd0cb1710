#include "monitor/radiation.hpp"

namespace cfmax {
namespace {

/// A medium has a far field if Im k/|k| is below this.
constexpr double mostFarLoss = 1e-3;
/// The cosine that stands for a direction along the layers.
constexpr double grazingCosine = 1e-6;
/// A pattern varies by about k times the size of its sources in a radian. Rules take that many points, and
/// these.
constexpr int sparePoints = 12;

}  // namespace

Radiation::Radiation(const MonitorContext& context, const Stack& stack, bool mirrors, const Box& bounds,
                     const std::vector<SurfacePoint>& points, const std::vector<Phasors>& fields,
                     double frequency)
    : context_(context),
      stack_(stack),
      bounds_(bounds),
      omega_(twoPi * frequency),
      turns_(std::array{Expr::make(Op::Cos, Variable::X), Expr::make(Op::Sin, Variable::X)}) {
  for (int a = 0; a < context.grid().dim() && mirrors; ++a) {
    for (int side = 0; side < 2; ++side) {
      if (isGround(context.problem, a, side) && (a != stack.axis || stack.faces.empty()))
        mirrors_.push_back({a, side});
    }
  }
  std::vector<std::vector<int>> byLayer(stack.media.size());
  for (int p = 0; p < sizeOf(points); ++p) byLayer[stack.layerAt(points[p].position)].push_back(p);
  for (const std::vector<int>& numbers : byLayer) {
    const Eigen::Index count = sizeOf(numbers);
    Sources& sources =
        sources_.emplace_back(Sources{Matrix(count, 3), Matrix(2 * componentCount, 2 * count)});
    for (Eigen::Index p = 0; p < count; ++p) {
      const SurfacePoint& point = points[numbers[p]];
      sources.places.row(p) << point.position[0], point.position[1], point.position[2];
      for (const Component c : allComponents) {
        const Complex value = complexCross(point.weight * point.normal,
                                           fields[numbers[p]].of[dual(fieldOf(c))])[directionOf(c)];
        sources.currents.col(p).segment<2>(2 * c) << value.real(), value.imag();
        sources.currents.col(count + p).segment<2>(2 * c) << -value.imag(), value.real();
      }
    }
  }
}

bool Radiation::carries(const Medium& medium, double frequency) {
  const Complex k = medium.waveNumber(twoPi * frequency);
  return !medium.conductor && k.imag() <= mostFarLoss * std::abs(k);
}

const Medium* Radiation::exitTowards(const Vec3& direction) const {
  for (const auto& [axis, side] : mirrors_) {
    if ((side == 0 ? -1 : 1) * direction[axis] > grazingCosine) return nullptr;
  }
  const Medium& medium = stack_.entrance(-direction[stack_.axis]);
  return carries(medium, omega_ / twoPi) ? &medium : nullptr;
}

// The two waves have one k.
void Radiation::addReaction(const Sources& sources, const std::array<LayerWave, 2>& waves, std::size_t mirror,
                            std::array<Complex, 2>& sums) const {
  if (mirror < mirrors_.size()) {
    const auto [axis, side] = mirrors_[mirror];
    const Box& box = context_.problem.domain.box;
    std::array<LayerWave, 2> images = waves;
    for (LayerWave& image : images) {
      image.k[axis] = -image.k[axis];
      image.origin[axis] = 2 * (side == 0 ? box.min : box.max)[axis] - image.origin[axis];
      for (const Component c : allComponents) image.atOrigin[c] *= context_.grid().parity(c, axis, side);
    }
    addReaction(sources, waves, mirror + 1, sums);
    return addReaction(sources, images, mirror + 1, sums);
  }
  const ComplexVector& k = waves[0].k;
  const Vec3 real{k[0].real(), k[1].real(), k[2].real()};
  const Eigen::Index count = sources.places.rows();
  const Vector angles =
      product(sources.places, Eigen::Vector3d(real.data())).array() - dot(real, waves[0].origin);
  Vector turns(2 * count);
  turns_.evaluate(Arguments().vary(Variable::X, angles.data()), count, turns.data());
  if (const double decay = k[stack_.axis].imag(); decay != 0)
    turns.reshaped(count, 2).array().colwise() *=
        (decay * (waves[0].origin[stack_.axis] - sources.places.col(stack_.axis).array())).exp();
  const Vector integrals = product(sources.currents, turns);
  for (int w = 0; w < 2; ++w) {
    for (const Component c : allComponents)
      sums[w] += Complex(integrals[2 * c], integrals[2 * c + 1]) * waves[w].atOrigin[c];
  }
}

std::array<Complex, 2> Radiation::integralsTowards(Vec3 direction, const Medium& exit) const {
  const double sign = direction[stack_.axis] > 0 ? -1 : 1;
  const double sine = std::sqrt(1 - std::pow(std::exchange(direction[stack_.axis], 0), 2));
  const Vec3 along = norm(direction) > 0 ? normalized(direction) : unitVector(stack_.axis == 0 ? 1 : 0);
  Illumination light{omega_,
                     sign,
                     -sine * exit.waveNumber(omega_).real() * along,
                     cross(unitVector(stack_.axis), along),
                     0.5 * (bounds_.min + bounds_.max),
                     {1, 0}};
  const StackField across(stack_, light);
  light.amplitudes = {0, 1};
  const StackField inPlane(stack_, light);
  std::array<Complex, 2> sums{};
  for (int layer = 0; layer < sizeOf(sources_); ++layer) {
    for (int back = 0; back < 2 && sources_[layer].places.rows() > 0; ++back) {
      const std::array waves{across.wavesIn(layer)[back], inPlane.wavesIn(layer)[back]};
      if (!waves[0].isZero() || !waves[1].isZero()) addReaction(sources_[layer], waves, 0, sums);
    }
  }
  return sums;
}

std::vector<double> Radiation::powersTowards(const std::vector<Vec3>& directions) const {
  std::vector<std::array<Complex, 2>> integrals(directions.size());
  std::vector<const Medium*> exits;
  for (Vec3 direction : directions) {
    if (double& cosine = direction[stack_.axis]; std::abs(cosine) < grazingCosine) {
      cosine = grazingCosine;
      if (exitTowards(direction) == nullptr) cosine = -grazingCosine;
    }
    const Medium* exit = exitTowards(direction);
    if (exit != nullptr) integrals[exits.size()] = integralsTowards(direction, *exit);
    exits.push_back(exit);
  }
  context_.comm().sum(std::span(reinterpret_cast<double*>(integrals.data()), 4 * integrals.size()));
  std::vector<double> powers(directions.size());
  for (std::size_t d = 0; d < powers.size(); ++d) {
    if (exits[d] == nullptr) continue;
    const double perSize = omega_ * exits[d]->mu / (4 * twoPi);
    powers[d] =
        (std::norm(integrals[d][0]) + std::norm(integrals[d][1])) *
        (context_.grid().dim() == 2 ? perSize : perSize * exits[d]->waveNumber(omega_).real() / twoPi);
  }
  return powers;
}

std::vector<double> Radiation::powersAt(const std::vector<std::array<double, 2>>& angles) const {
  std::vector<Vec3> directions;
  for (const std::array<double, 2>& degrees : angles) {
    const double phi = degrees[0] * twoPi / 360;
    const double theta = degrees[1] * twoPi / 360;
    directions.emplace_back(std::sin(theta) * std::cos(phi), std::sin(theta) * std::sin(phi),
                            context_.grid().dim() == 2 ? 0 : std::cos(theta));
  }
  return powersTowards(directions);
}

// The pattern goes as a square root at the critical angle of the other side. The points crowd there as sin²
// does.
std::vector<QuadraturePoint> Radiation::polarRule(double sign, int count) const {
  const double ratio =
      stack_.entrance(sign).waveNumber(omega_).real() / std::abs(stack_.entrance(-sign).waveNumber(omega_));
  if (stack_.entrance(sign).conductor || stack_.faces.empty()) return gaussRule(count, 0, twoPi / 4);
  std::vector<double> breaks{0, twoPi / 4};
  if (ratio < 1) breaks.insert(breaks.begin() + 1, std::asin(ratio));
  std::vector<QuadraturePoint> rule;
  for (std::size_t b = 1; b < breaks.size(); ++b) {
    const double width = breaks[b] - breaks[b - 1];
    for (const auto [at, weight] : gaussRule(2 * count, 0, twoPi / 4))
      rule.push_back({breaks[b - 1] + width * std::pow(std::sin(at), 2), width * std::sin(2 * at) * weight});
  }
  return rule;
}

double Radiation::total() const {
  const int dim = context_.grid().dim();
  // The sources' images lie at most twice the grid apart.
  const Box& box = mirrors_.empty() && stack_.faces.empty() ? bounds_ : context_.problem.domain.box;
  double reach = 0;
  for (const double sign : {-1, 1})
    reach = std::max(reach, stack_.entrance(sign).waveNumber(omega_).real() * norm(box.max - box.min));
  const int turns = dim == 2 ? 2 : 4 * ceilToInt((reach * (mirrors_.empty() ? 1 : 2) + sparePoints) / 4);
  std::vector<Vec3> directions;
  std::vector<double> weights;
  for (const double sign : {-1, 1}) {
    for (const auto [theta, weight] : polarRule(sign, ceilToInt(reach / 2) + sparePoints)) {
      for (int k = 0; k < turns; ++k) {
        const double phi = twoPi * (k + (dim == 2 ? 0 : 0.5)) / turns;
        Vec3& direction = directions.emplace_back(sign * std::cos(theta) * unitVector(stack_.axis));
        direction[(stack_.axis + 1) % dim] = std::sin(theta) * std::cos(phi);
        if (dim == 3) direction[(stack_.axis + 2) % 3] = std::sin(theta) * std::sin(phi);
        weights.push_back(dim == 2 ? weight : weight * std::sin(theta) * twoPi / turns);
      }
    }
  }
  const std::vector<double> powers = powersTowards(directions);
  return std::inner_product(powers.begin(), powers.end(), weights.begin(), 0.);
}

}  // namespace cfmax
