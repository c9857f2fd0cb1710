#include "problem/pole_fit.hpp"
#include <Eigen/Cholesky>

namespace cfmax {
namespace {

constexpr int mostFittedPoles = 7;
/// A fit serves once its error is below these, for a clear medium and for one that absorbs. Measurements of
/// the latter scatter by about as much.
constexpr double clearGoal = 5e-5;
constexpr double absorbingGoal = 1e-2;
/// Failing that, it serves within this factor of the best, but not across `fairError`.
constexpr double nearlyBest = 1.35;
constexpr double fairError = 2.9e-2;
/// A medium is clear if Im ε/|ε| stays below this. Its poles then have no damping.
constexpr double clearLoss = 2e-5;
// In units of the highest frequency. Faster poles would shorten the step, and ε stands in for them.
constexpr double fastestPole = 4;
constexpr double leastDamping = 1e-3;
/// Absorption matters even where it is small beside ε, so its error counts up to this many times.
constexpr double lossEmphasis = 2;
constexpr int mostFitSamples = 150;
constexpr int descentSteps = 60;
constexpr int lawsonRounds = 30;

/// The unknowns are ε, then each pole's strength, squared resonance and damping.
class PoleFitter {
 public:
  using Unknowns = Eigen::VectorXd;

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
        if (const double cost = residuals(found, evenWeights()).squaredNorm();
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
    Medium medium{best[0], 1, 0, std::nullopt};
    const double omega = twoPi * unit_;
    for (Eigen::Index p = 1; p < best.size(); p += 3) {
      if (best[p] > 0)
        medium.poles.push_back(
            {omega * omega * best[p], omega * std::sqrt(best[p + 1]), omega * best[p + 2]});
    }
    std::ranges::sort(medium.poles, {}, &Pole::resonance);
    return medium;
  }

 private:
  [[nodiscard]] Eigen::VectorXd evenWeights() const { return Eigen::VectorXd::Ones(sizeOf(samples_)); }

  static Complex permittivityOf(const Unknowns& x, double f) {
    Complex sum = x[0];
    for (Eigen::Index p = 1; p < x.size(); p += 3) sum += x[p] / Complex(x[p + 1] - f * f, -x[p + 2] * f);
    return sum;
  }

  [[nodiscard]] Eigen::VectorXd errorsOf(const Unknowns& x) const {
    Eigen::VectorXd errors(sizeOf(samples_));
    for (int k = 0; k < errors.size(); ++k)
      errors[k] = std::abs(permittivityOf(x, samples_[k].first) / samples_[k].second - 1.);
    return errors;
  }

  /// Of a change of ε at a sample.
  [[nodiscard]] Eigen::Vector2d weighed(Complex change, Eigen::Index k, double weight) const {
    const double size = std::abs(samples_[k].second);
    const double emphasis =
        std::lerp(emphasis_, 1., std::clamp(3 * samples_[k].second.imag() / size, 0., 1.));
    return weight / size * Eigen::Vector2d(change.real(), emphasis * change.imag());
  }

  [[nodiscard]] Eigen::VectorXd residuals(const Unknowns& x, const Eigen::VectorXd& weights) const {
    Eigen::VectorXd all(2 * weights.size());
    for (Eigen::Index k = 0; k < weights.size(); ++k)
      all.segment<2>(2 * k) =
          weighed(permittivityOf(x, samples_[k].first) - samples_[k].second, k, weights[k]);
    return all;
  }

  [[nodiscard]] Eigen::MatrixXd jacobian(const Unknowns& x, const Eigen::VectorXd& weights) const {
    Eigen::MatrixXd slopes(2 * weights.size(), x.size());
    for (Eigen::Index k = 0; k < weights.size(); ++k) {
      const double f = samples_[k].first;
      const Eigen::Vector2d scale = weighed({1, 1}, k, weights[k]);
      const auto set = [&](Eigen::Index unknown, Complex slope) {
        slopes(2 * k, unknown) = scale[0] * slope.real();
        slopes(2 * k + 1, unknown) = scale[1] * slope.imag();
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

  [[nodiscard]] std::array<double, 2> boundsOf(Eigen::Index unknown) const {
    if (unknown == 0) return {1, infinity};
    if (unknown % 3 == 1) return {0, infinity};
    if (unknown % 3 == 2) return {0, fastestPole * fastestPole};
    return isClear_ ? std::array{0., 0.} : std::array{leastDamping * lowest_, fastestPole};
  }

  [[nodiscard]] Unknowns descend(Unknowns x, const Eigen::VectorXd& weights) const {
    double caution = 1e-2;
    Eigen::VectorXd now = residuals(x, weights);
    for (int step = 0; step < descentSteps && now.allFinite() && caution < 1e8; ++step) {
      Eigen::MatrixXd slopes = jacobian(x, weights);
      // An unknown that presses against its bound stays there.
      for (Eigen::Index j = 0; j < x.size(); ++j) {
        if (x[j] == boundsOf(j)[slopes.col(j).dot(now) > 0 ? 0 : 1]) slopes.col(j).setZero();
      }
      const Eigen::MatrixXd normal = slopes.transpose().lazyProduct(slopes);
      const Eigen::VectorXd gradient = slopes.transpose().lazyProduct(now);
      while (caution < 1e8) {
        Eigen::MatrixXd careful = normal;
        careful.diagonal().array() += caution * (normal.diagonal().array() + 1e-12);
        Unknowns tried = x - careful.llt().solve(gradient);
        for (Eigen::Index j = 0; j < x.size(); ++j)
          tried[j] = std::clamp(tried[j], boundsOf(j)[0], boundsOf(j)[1]);
        const Eigen::VectorXd then = residuals(tried, weights);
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
