#pragma once

#include "problem/problem.hpp"

namespace cfmax {

/// E and H at one point and frequency.
struct Phasors {
  std::array<ComplexVector, 2> of{};

  [[nodiscard]] Complex& operator[](Component c) { return of[fieldOf(c)][directionOf(c)]; }
  [[nodiscard]] Complex operator[](Component c) const { return of[fieldOf(c)][directionOf(c)]; }
  void add(Complex factor, const Phasors& other) {
    for (const Component c : allComponents) (*this)[c] += factor * other[c];
  }
  /// Re E×H*·n
  [[nodiscard]] double flux(const Vec3& normal) const {
    const ComplexVector turned = complexCross(normal, of[Electric]);
    double sum = 0;
    for (int a = 0; a < 3; ++a) sum += (turned[a] * std::conj(of[Magnetic][a])).real();
    return sum;
  }
};

/// A plane wave in one medium, which may decay.
struct LayerWave {
  ComplexVector k{};
  Vec3 origin;
  Phasors atOrigin{};

  /// Adds the wave in which one field lies along `across`, with this size.
  void add(const Medium& medium, double omega, Field field, const Vec3& across, Complex size);
  [[nodiscard]] bool isZero() const { return atOrigin.of == Phasors().of; }
  [[nodiscard]] Complex phaseAt(const Vec3& point) const;
};

/// A wave of one frequency that falls on a stack.
struct Illumination {
  double omega;
  /// Of its travel along the stack's axis.
  double sign;
  /// The wave vector along the layers.
  Vec3 lateral;
  /// Along axis × lateral, or at right angles to the axis if that is zero.
  Vec3 across;
  Vec3 origin;
  /// E there: along `across`, and along k × `across`.
  std::array<Complex, 2> amplitudes;

  /// For a waveform whose transform is 1. The origin is the grid's corner that the wave reaches first.
  static Illumination of(const PlaneWave& wave, const Domain& domain, double omega);
  /// The size of the field that lies along `across`, in each of the two polarizations.
  [[nodiscard]] Complex sizeOf(Field field, const Medium& medium) const;
};

/// The exact field on a stack, by Airy's sums from the last layer to the first. Each wave is known where it
/// enters its layer, so none overflows in a thick metal.
class StackField {
 public:
  StackField(const Stack& stack, const Illumination& light);

  /// That which travels on, and that which comes back.
  [[nodiscard]] const std::array<LayerWave, 2>& wavesIn(int layer) const { return waves_[layer]; }
  [[nodiscard]] Phasors at(const Vec3& point) const;

 private:
  const Stack& stack_;
  std::vector<std::array<LayerWave, 2>> waves_;
};

}  // namespace cfmax
