#include "source/stack_field.hpp"

namespace cfmax {

void LayerWave::add(const Medium& medium, double omega, Field field, const Vec3& across, Complex size) {
  const Complex factor =
      field == Electric ? size / (omega * medium.mu) : -size / (omega * medium.permittivity(omega));
  const ComplexVector turned = complexCross(k, across);
  for (int a = 0; a < 3; ++a) {
    atOrigin.of[field][a] += size * across[a];
    atOrigin.of[dual(field)][a] += factor * turned[a];
  }
}

Complex LayerWave::phaseAt(const Vec3& point) const {
  const Vec3 apart = point - origin;
  return std::exp(imaginaryUnit * (k[0] * apart[0] + k[1] * apart[1] + k[2] * apart[2]));
}

Illumination Illumination::of(const PlaneWave& wave, const Domain& domain, double omega) {
  const int axis = wave.layers().axis;
  const Vec3 free = wave.freeDirection();
  const auto acrossOf = [&](const Vec3& vector) {
    const Vec3 normal = cross(unitVector(axis), vector);
    return norm(normal) > 0 ? normalized(normal) : wave.polarization;
  };
  Illumination light{omega, std::copysign(1., free[axis]), wave.lateralWaveVector(omega), {}, {}, {}};
  light.across = acrossOf(light.lateral);
  for (int a = 0; a < domain.dim; ++a)
    light.origin[a] = free[a] == 0 ? 0 : (free[a] > 0 ? domain.box.min : domain.box.max)[a];
  const Complex phase = std::polar(1., omega * dot(free, light.origin) / wave.medium.speed());
  const Vec3 normal = acrossOf(wave.direction);
  light.amplitudes = {phase * dot(wave.polarization, normal),
                      phase * dot(wave.polarization, cross(wave.direction, normal))};
  return light;
}

Complex Illumination::sizeOf(Field field, const Medium& medium) const {
  return field == Electric ? amplitudes[0] : -amplitudes[1] * medium.waveNumber(omega) / (omega * medium.mu);
}

StackField::StackField(const Stack& stack, const Illumination& light)
    : stack_(stack), waves_(stack.media.size()) {
  // In the order of travel, up to the first conductor.
  struct Passage {
    const Medium& medium;
    std::array<LayerWave, 2>& waves;
    Complex along;
    /// The phase from where the wave enters to where it leaves.
    Complex crossing;
  };
  std::vector<Passage> passages;
  std::optional<Field> conductor;
  const int count = sizeOf(stack.media);
  Vec3 entry = light.origin;
  for (int j = 0; j < count && !conductor; ++j) {
    const int layer = light.sign > 0 ? j : count - 1 - j;
    const Medium& medium = stack.media[layer];
    if ((conductor = medium.conductor)) break;
    Vec3 exit = entry;
    if (j + 1 < count) exit[stack.axis] = stack.faces[light.sign > 0 ? layer : layer - 1];
    const Complex along =
        outgoingRoot(std::pow(medium.waveNumber(light.omega), 2) - dot(light.lateral, light.lateral));
    for (int back = 0; back < 2; ++back) {
      waves_[layer][back] = {Complex(1) * light.lateral, back == 0 ? entry : exit};
      waves_[layer][back].k[stack.axis] = (back == 0 ? light.sign : -light.sign) * along;
    }
    passages.push_back({medium, waves_[layer], along, waves_[layer][0].phaseAt(exit)});
    entry = exit;
  }

  for (const Field field : bothFields) {
    const auto admittance = [&](const Passage& passage) {
      return passage.along /
             (field == Electric ? passage.medium.mu : passage.medium.permittivity(light.omega));
    };
    // At each exit, for a wave of size 1 there.
    std::vector<Complex> reflected(passages.size(), !conductor ? 0 : conductor == field ? -1 : 1);
    std::vector<Complex> transmitted(passages.size());
    for (int j = sizeOf(passages) - 2; j >= 0; --j) {
      const Complex fresnel = (admittance(passages[j]) - admittance(passages[j + 1])) /
                              (admittance(passages[j]) + admittance(passages[j + 1]));
      const Complex echo = reflected[j + 1] * passages[j + 1].crossing * passages[j + 1].crossing;
      reflected[j] = (fresnel + echo) / (1. + fresnel * echo);
      transmitted[j] = (1. + fresnel) / (1. + fresnel * echo);
    }
    Complex size = light.sizeOf(field, stack.entrance(light.sign));
    for (std::size_t j = 0; j < passages.size(); ++j) {
      passages[j].waves[0].add(passages[j].medium, light.omega, field, light.across, size);
      size *= passages[j].crossing;
      passages[j].waves[1].add(passages[j].medium, light.omega, field, light.across, size * reflected[j]);
      size *= transmitted[j];
    }
  }
}

Phasors StackField::at(const Vec3& point) const {
  Phasors sum;
  for (const LayerWave& wave : waves_[stack_.layerAt(point)]) {
    if (!wave.isZero()) sum.add(wave.phaseAt(point), wave.atOrigin);
  }
  return sum;
}

}  // namespace cfmax
