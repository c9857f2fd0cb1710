#include "problem/pole_fit.hpp"

#include "problem/pole_descent.hpp"

namespace cfmax {
namespace {

constexpr int mostFittedPoles = 7;
/// A fit serves once its error is below these, for a clear medium and for one that absorbs. Measurements of
/// the latter scatter by about as much.
constexpr double clearGoal = 5e-5;
constexpr double absorbingGoal = 1e-2;
/// Failing that, it serves within this factor of the best, but not across `fairError`. Checkpoints hold the
/// poles that these give, so they stay as they were released.
constexpr double nearlyBest = 1.35;
constexpr double fairError = 2.9e-2;
/// A medium is clear if Im ε/|ε| stays below this. Its poles then have no damping.
constexpr double clearLoss = 2e-5;
/// Of the lowest frequency.
constexpr double leastDamping = 1e-3;
/// Absorption matters even where it is small beside ε, so its error counts up to this many times.
constexpr double lossEmphasis = 2;
constexpr int mostFitSamples = 150;
constexpr int descentSteps = 60;
constexpr int lawsonRounds = 30;

class PoleFitter {
 public:
  using Unknowns = PoleUnknowns;

  explicit PoleFitter(const PermittivitySamples& all) {
    const std::size_t stride = 1 + all.size() / mostFitSamples;
    for (std::size_t k = 0; k < all.size(); ++k) {
      unit_ = std::max(unit_, all[k].first);
      isClear_ =
          isClear_ && all[k].second.imag() < clearLoss * std::abs(all[k].second) && all[k].second.real() > 0;
      if (k % stride == 0 || k + 1 == all.size()) samples_.push_back(all[k]);
    }
    for (auto& sample : samples_) lowest_ = std::min(lowest_, sample.first /= unit_);
  }

  [[nodiscard]] bool isClear() const { return isClear_; }

  [[nodiscard]] Unknowns withoutPoles() const { return descend(Unknowns::Ones(1), evenWeights()); }

  [[nodiscard]] Unknowns withOneMore(const Unknowns& known) const {
    Unknowns best;
    double least = infinity;
    const double width = 1 - lowest_;
    Eigen::Index worst = 0;
    errorsOf(known).maxCoeff(&worst);
    for (const double resonance :
         {1.01 * samples_[worst].first, 0., lowest_ / 2, lowest_ + 0.1 * width, lowest_ + 0.3 * width,
          lowest_ + 0.5 * width, lowest_ + 0.7 * width, lowest_ + 0.9 * width, 1.1, 1.5, 3.}) {
      for (const double damping : {0.02, 0.1, 0.4}) {
        Unknowns start(known.size() + 3);
        start << known, 0.1 * damping, resonance * resonance, isClear_ ? 0 : damping;
        const Unknowns found = descend(start, evenWeights());
        if (const double cost = residualsOf(found, weighted(evenWeights())).squaredNorm();
            cost < least || best.size() == 0) {
          least = std::isnan(cost) ? infinity : cost;
          best = found;
        }
      }
    }
    return best;
  }

  [[nodiscard]] Medium evenedOut(Unknowns x) const {
    Unknowns best = x;
    PoleFitter plain = *this;
    // A fit that is barely fair cannot afford to favour the loss.
    if (errorsOf(x).maxCoeff() > fairError) plain.emphasis_ = 1;
    Eigen::VectorXd weights = evenWeights();
    for (int round = 0; round < lawsonRounds; ++round) {
      const Eigen::VectorXd errors = errorsOf(x);
      if (!(errors.maxCoeff() > 0)) break;
      weights.array() *= (errors.array() / errors.maxCoeff() + 0.1).sqrt();
      x = plain.descend(x, weights /= weights.maxCoeff());
      if (errorsOf(x).maxCoeff() < errorsOf(best).maxCoeff()) best = x;
    }
    return mediumOf(best, unit_);
  }

 private:
  [[nodiscard]] Eigen::VectorXd evenWeights() const { return Eigen::VectorXd::Ones(sizeOf(samples_)); }

  [[nodiscard]] Eigen::VectorXd errorsOf(const Unknowns& x) const {
    Eigen::VectorXd errors(sizeOf(samples_));
    for (int k = 0; k < errors.size(); ++k)
      errors[k] = std::abs(permittivityOf(x, samples_[k].first) / samples_[k].second - 1.);
    return errors;
  }

  [[nodiscard]] std::vector<WeightedSample> weighted(const Eigen::VectorXd& weights) const {
    std::vector<WeightedSample> all;
    for (const auto& [frequency, epsilon] : samples_) {
      const double size = std::abs(epsilon);
      const double emphasis = std::lerp(emphasis_, 1., std::clamp(3 * epsilon.imag() / size, 0., 1.));
      const double weight = weights[sizeOf(all)] / size;
      all.push_back({frequency, epsilon, {weight, weight}, emphasis});
    }
    return all;
  }

  [[nodiscard]] std::array<double, 2> boundsOf(Eigen::Index unknown) const {
    if (unknown == 0) return {1, infinity};
    if (unknown % 3 == 1) return {0, infinity};
    if (unknown % 3 == 2) return {0, fastestPole * fastestPole};
    return isClear_ ? std::array{0., 0.} : std::array{leastDamping * lowest_, fastestPole};
  }

  [[nodiscard]] Unknowns descend(const Unknowns& x, const Eigen::VectorXd& weights) const {
    PoleBounds bounds;
    for (Eigen::Index j = 0; j < x.size(); ++j) bounds.push_back(boundsOf(j));
    return cfmax::descend(x, weighted(weights), bounds, descentSteps);
  }

  /// Frequencies are in units of the highest.
  PermittivitySamples samples_;
  double unit_ = 0;
  double lowest_ = 1;
  bool isClear_ = true;
  double emphasis_ = lossEmphasis;
};

}  // namespace

double largestFitError(const Medium& medium, const PermittivitySamples& samples) {
  double largest = 0;
  for (const auto& [frequency, epsilon] : samples) {
    const double error = std::abs(medium.permittivity(twoPi * frequency) / epsilon - 1.);
    largest = std::max(largest, std::isnan(error) ? infinity : error);
  }
  return largest;
}

Medium fitPoles(const PermittivitySamples& samples) {
  const PoleFitter fitter(samples);
  const double goal = fitter.isClear() ? clearGoal : absorbingGoal;
  std::vector<std::pair<double, Medium>> fits;
  double best = infinity;
  PoleFitter::Unknowns unknowns = fitter.withoutPoles();
  for (int poles = 0; poles <= mostFittedPoles && best > goal; ++poles) {
    if (poles > 0) unknowns = fitter.withOneMore(unknowns);
    const Medium medium = fitter.evenedOut(unknowns);
    // However faint its loss, a medium that absorbs needs a pole.
    const double error = poles == 0 && !fitter.isClear() ? infinity : largestFitError(medium, samples);
    fits.emplace_back(error, medium);

    best = std::min(best, error);
  }
  const double served =
      best <= goal ? goal : std::min(nearlyBest * best, best < fairError ? fairError : infinity);
  return std::ranges::find_if(fits, [&](const auto& fit) { return fit.first <= served; })->second;
}

}  // namespace cfmax
