#include "problem/pole_descent.hpp"

#include <Eigen/Cholesky>

namespace cfmax {
namespace {

Eigen::MatrixXd jacobianOf(const PoleUnknowns& x, const std::vector<WeightedSample>& samples) {
  Eigen::MatrixXd slopes(2 * samples.size(), x.size());
  for (Eigen::Index k = 0; k < sizeOf(samples); ++k) {
    const double f = samples[k].frequency;
    const auto set = [&](Eigen::Index unknown, Complex slope) {
      slopes(2 * k, unknown) = samples[k].weights[0] * slope.real();
      slopes(2 * k + 1, unknown) = samples[k].weights[1] * samples[k].emphasis * slope.imag();
    };
    set(0, 1);
    for (Eigen::Index p = 1; p < x.size(); p += 3) {
      const Complex line = 1. / Complex(x[p + 1] - f * f, -x[p + 2] * f);
      set(p, line);
      set(p + 1, -x[p] * line * line);
      set(p + 2, x[p] * line * line * Complex(0, f));
    }
  }
  return slopes;
}

}  // namespace

Complex permittivityOf(const PoleUnknowns& x, double frequency) {
  Complex sum = x[0];
  for (Eigen::Index p = 1; p < x.size(); p += 3)
    sum += x[p] / Complex(x[p + 1] - frequency * frequency, -x[p + 2] * frequency);
  return sum;
}

Eigen::VectorXd residualsOf(const PoleUnknowns& x, const std::vector<WeightedSample>& samples) {
  Eigen::VectorXd all(2 * samples.size());
  for (Eigen::Index k = 0; k < sizeOf(samples); ++k) {
    const Complex error = permittivityOf(x, samples[k].frequency) - samples[k].epsilon;
    all.segment<2>(2 * k) << samples[k].weights[0] * error.real(),
        samples[k].weights[1] * (samples[k].emphasis * error.imag());
  }
  return all;
}

PoleUnknowns descend(PoleUnknowns x, const std::vector<WeightedSample>& samples, const PoleBounds& bounds,
                     int steps) {
  double caution = 1e-2;
  Eigen::VectorXd now = residualsOf(x, samples);
  Eigen::MatrixXd normal = Eigen::MatrixXd::Zero(x.size(), x.size());
  for (int step = 0; step < steps && now.allFinite() && caution < 1e8; ++step) {
    Eigen::MatrixXd slopes = jacobianOf(x, samples);
    // An unknown that presses against its bound stays there.
    for (Eigen::Index j = 0; j < x.size(); ++j) {
      if (x[j] == bounds[j][slopes.col(j).dot(now) > 0 ? 0 : 1]) slopes.col(j).setZero();
    }
    normal.triangularView<Eigen::Lower>() = slopes.transpose().lazyProduct(slopes);
    const Eigen::VectorXd gradient = slopes.transpose().lazyProduct(now);
    while (caution < 1e8) {
      Eigen::MatrixXd careful = normal;
      careful.diagonal().array() += caution * (normal.diagonal().array() + 1e-12);
      PoleUnknowns tried = x - careful.llt().solve(gradient);
      for (Eigen::Index j = 0; j < x.size(); ++j) tried[j] = std::clamp(tried[j], bounds[j][0], bounds[j][1]);
      const Eigen::VectorXd then = residualsOf(tried, samples);
      const bool isBetter = then.squaredNorm() < now.squaredNorm();
      caution = isBetter ? std::max(1e-13, caution / 5) : 4 * caution;
      if (!isBetter) continue;
      x = tried;
      now = then;
      break;
    }
  }
  return x;
}

Medium mediumOf(const PoleUnknowns& x, double unitFrequency) {
  Medium medium{x[0], 1, 0, std::nullopt};
  const double omega = twoPi * unitFrequency;
  for (Eigen::Index p = 1; p < x.size(); p += 3) {
    if (x[p] > 0)
      medium.poles.push_back({omega * omega * x[p], omega * std::sqrt(x[p + 1]), omega * x[p + 2]});
  }
  std::ranges::sort(medium.poles, {}, &Pole::resonance);
  return medium;
}

}  // namespace cfmax
