#include <Eigen/LU>
#include <map>
#include <numeric>
#include "port/edge_trim.hpp"
#include "port/mode_band.hpp"
#include "port/mode_solver.hpp"
#include "port/orientation.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

/// Modes are one family if their eigenvalues differ by less than this part. The grid splits a round guide's
/// so little.
constexpr double sameEigenvalue = 4e-4;
/// On a coarse grid, the TEM modes of one medium may differ by this.
constexpr double nearEigenvalue = 0.02;
/// Near a cut-off, that part is of this fraction of the highest eigenvalue.
constexpr double leastScale = 0.1;
/// With less of its energy in the space of its neighbour in frequency, a mode is looked for farther down.
constexpr double goodOverlap = 0.8;
/// The band's nodes are doubled until the series are this good, or have this degree.
constexpr double seriesTolerance = 1e-5;
constexpr int highestDegree = 32;
/// Solves for one family at one frequency.
constexpr int mostGuesses = 4;
/// In the media's highest |λ|. At the foot of a band with long waves, a mode within this has no cut-off.
/// Anywhere, one that is farther below zero is looked for by itself.
constexpr double nearZero = 4;

/// The modes at one frequency.
struct Sample {
  std::vector<Complex> values;
  Eigen::MatrixXcd vectors;
};

class ModeTracker {
 public:
  ModeTracker(const Section& section, int count, const BandAxis& axis)
      : section_(section),
        middle_(std::isfinite(axis.knee) ? 0 : highestDegree / 2),
        band_{axis, 0, section.conductionFrequency(), {}, 0, 0} {
    band_.middle = frequencyAt(middle_);
    if (section.hasConductor && !section.isClosed()) trim_.emplace(section);
    findFamilies(count);
    for (int degree = 2; degree <= highestDegree && (degree == 2 || band_.error > seriesTolerance);
         degree *= 2) {
      for (int node = 0; node <= highestDegree; node += highestDegree / degree) {
        if (!samples_.contains(node)) samples_.emplace(node, follow(node));
      }
      fit(degree);
    }
  }

  [[nodiscard]] const ModeBand& band() const { return band_; }

 private:
  struct Family {
    int first;
    int size;
  };
  /// The last solve at a frequency, which the next family may share.
  struct Solve {
    std::optional<ModeSolver> solver;
    Eigenpairs modes;
  };

  [[nodiscard]] double frequencyAt(int node) const {
    return band_.axis.frequencyAt(std::sin(std::numbers::pi * (0.5 - 1. * node / highestDegree)));
  }
  [[nodiscard]] double omegaAt(int node) const { return section_.omegaOf(frequencyAt(node)); }
  [[nodiscard]] double boundAt(double omega) const {
    return omega * omega * section_.highestSquareIndex(omega);
  }

  /// The window's edge gives open wires a mode that they do not have, with their own index but for the grid's
  /// error.
  void putCommonModeLast(int count, Solve& solve) {
    Eigenpairs& modes = solve.modes;
    for (int k = 0; k < count; ++k) {
      if (!(modes.values[k].real() > 0) || !trim_->returnsInEdge(modes.vectors.col(k))) continue;
      if (sizeOf(modes.values) <= count) modes = solve.solver->solve(count + 1, true);
      requireModes(modes, count);
      if (k + 1 == sizeOf(modes.values) ||
          std::abs(modes.values[k + 1] / modes.values[k] - 1.) > nearEigenvalue)
        return;
      std::swap(modes.values[k], modes.values[k + 1]);
      modes.vectors.col(k).swap(modes.vectors.col(k + 1));
      passedOver_ = 1;
    }
  }

  void findFamilies(int count) {
    const double omega = omegaAt(middle_);
    Solve solve;
    solve.modes = solve.solver.emplace(section_, omega, boundAt(omega)).solve(count, true, true);
    requireModes(solve.modes, count);
    if (trim_) putCommonModeLast(count, solve);
    const std::vector<Complex>& values = solve.modes.values;
    const auto isCopy = [&](int k) {
      return k < sizeOf(values) &&
             std::abs(values[k] - values[k - 1]) <
                 sameEigenvalue * std::max(std::abs(values[k]), leastScale * boundAt(omega));
    };
    while (tracked_ < count) {
      Family& family = families_.emplace_back(Family{tracked_, 1});
      while (isCopy(++tracked_)) ++family.size;
    }
    band_.nextEigenvalue =
        std::max(solve.modes.next, tracked_ < sizeOf(values) ? values[tracked_].real() : -infinity);
    Sample rough{{values.begin(), values.begin() + tracked_}, solve.modes.vectors.leftCols(tracked_)};
    for (const Family& family : families_) {
      const Eigen::MatrixXcd modes = rough.vectors.middleCols(family.first, family.size);
      rough.vectors.middleCols(family.first, family.size) = modes * orientModes(section_, omega, modes);
    }
    reference_ = weighedFields(section_, rough.vectors);
    samples_.emplace(middle_, match(omega, families_, rough, std::move(solve)));
  }

  Sample follow(int node) {
    const auto& [from, near] = *std::ranges::min_element(samples_, {}, [&](const auto& known) {
      return std::abs(known.first - node) + std::abs(known.first - middle_) / (1. + highestDegree);
    });
    Sample guess = near;
    const double before = boundAt(omegaAt(from));
    const double now = boundAt(omegaAt(node));
    // A mode that travels may be a line's, whose λ only scales. Any other is like a hollow guide's.
    for (Complex& value : guess.values)
      value = band_.axis.hasLongWaves && value.real() > 0 ? value * now / before : value + now - before;
    std::vector<Family> solved;
    for (const Family& family : families_) {
      if (!extrapolate(node, family, guess)) solved.push_back(family);
    }
    return match(omegaAt(node), solved, guess, {});
  }

  /// Far below their cut-off the grid's slow waves distort modes, whose series must stay smooth. There they
  /// go on linearly in ω², as in a hollow guide. False if the family is not so far down.
  bool extrapolate(int node, const Family& family, Sample& guess) const {
    const auto below = samples_.lower_bound(node);
    if (!band_.axis.hasLongWaves || std::distance(samples_.begin(), below) < 2 ||
        guess.values[family.first].real() >= -nearZero * boundAt(omegaAt(node)))
      return false;
    const auto& [nearNode, near] = *std::prev(below);
    const auto& [farNode, far] = *std::prev(below, 2);
    const auto squareAt = [&](int k) { return std::pow(omegaAt(k), 2); };
    const double beyond = (squareAt(node) - squareAt(nearNode)) / (squareAt(nearNode) - squareAt(farNode));
    for (int m = family.first; m < family.first + family.size; ++m) {
      guess.values[m] = near.values[m] + beyond * (near.values[m] - far.values[m]);
      guess.vectors.col(m) = near.vectors.col(m) + beyond * (near.vectors.col(m) - far.vectors.col(m));
    }
    return true;
  }

  /// The candidates that lie most in the space of some modes, and the least part of their energy that does.
  [[nodiscard]] std::pair<std::vector<int>, double> closest(const Eigen::MatrixXcd& known,
                                                            const Eigenpairs& candidates) const {
    const Eigen::MatrixXcd fields = weighedFields(section_, known);
    Eigen::MatrixXcd mixing = Eigen::MatrixXcd::Identity(known.cols(), known.cols());
    orthonormalise(fields, mixing);
    const Eigen::MatrixXcd others = weighedFields(section_, candidates.vectors);
    const Eigen::MatrixXcd overlaps = Eigen::MatrixXcd(fields * mixing).adjoint() * others;
    const auto partOf = [&](int k) { return overlaps.col(k).squaredNorm() / others.col(k).squaredNorm(); };
    std::vector<int> order(candidates.values.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), partOf);
    order.resize(known.cols());
    return {order, partOf(order.back())};
  }

  static void requireModes(const Eigenpairs& found, int count) {
    if (sizeOf(found.values) < count)
      fail("only {} of its modes can be found at these frequencies; ask for fewer", found.values.size());
  }

  /// Widens the search until it has the modes that go on from some known ones.
  void lookFor(const Eigen::MatrixXcd& known, const Family& family, double omega, double guess,
               Solve& solve) const {
    const int size = family.size;
    const auto isMissing = [&] {
      return sizeOf(solve.modes.values) < size || closest(known, solve.modes).second < goodOverlap;
    };
    if (!solve.solver || !solve.solver->holdsFor(guess)) {
      solve.solver.emplace(section_, omega, guess);
      solve.modes = {};
    }
    // With long waves, many false modes lie between those of a line and those that are cut off.
    const int count = passedOver_ + (band_.axis.hasLongWaves ? family.first + size : tracked_);
    if (isMissing() && band_.axis.hasLongWaves && guess < -nearZero * boundAt(omega))
      solve.modes = solve.solver->solveNear(guess, size);
    if (isMissing()) solve.modes = solve.solver->solve(count, sizeOf(families_) < tracked_);
    if (isMissing()) solve.modes = solve.solver->solve(2 * tracked_ + 4, true);
    requireModes(solve.modes, size);
  }

  /// The modes that go on from those of `sample`, whose eigenvalues are guesses.
  Sample match(double omega, const std::vector<Family>& families, Sample sample, Solve solve) const {
    for (const Family& family : families) {
      const Eigen::MatrixXcd known = sample.vectors.middleCols(family.first, family.size);
      double guess = sample.values[family.first].real();
      std::vector<int> chosen;
      for (int round = 0; round < mostGuesses && (round == 0 || !solve.solver->holdsFor(guess)); ++round) {
        lookFor(known, family, omega, guess, solve);
        chosen = closest(known, solve.modes).first;
        guess = solve.modes.values[chosen[0]].real();
      }
      Eigen::MatrixXcd found(known.rows(), family.size);
      for (int k = 0; k < family.size; ++k) found.col(k) = solve.modes.vectors.col(chosen[k]);
      // The combinations whose parts along the middle's modes are 1 and 0 are analytic in the frequency.
      const Eigen::MatrixXcd parts =
          Eigen::MatrixXcd(reference_.middleCols(family.first, family.size)).adjoint() *
          weighedFields(section_, found);
      const Eigen::MatrixXcd mixing = parts.inverse();
      sample.vectors.middleCols(family.first, family.size) = found * mixing;
      for (int m = 0; m < family.size; ++m) {
        sample.values[family.first + m] = 0;
        for (int k = 0; k < family.size; ++k)
          sample.values[family.first + m] += parts(m, k) * solve.modes.values[chosen[k]] * mixing(k, m);
      }
    }
    return sample;
  }

  void fit(int degree) {
    band_.modes.clear();
    band_.error = 0;
    for (const Family& family : families_) {
      for (int m = family.first; m < family.first + family.size; ++m)
        band_.modes.push_back(seriesOf(m, family.first, degree));
    }
  }

  ModeBand::Series seriesOf(int mode, int family, int degree) {
    const double foot = frequencyAt(highestDegree);
    const bool hasNoCutOff = band_.axis.hasLongWaves && std::abs(samples_.at(highestDegree).values[mode]) <
                                                            nearZero * boundAt(omegaAt(highestDegree)) *
                                                                std::hypot(1., band_.conduction / foot);
    ModeBand::Series series{{}, {}, family, hasNoCutOff};
    const int pairs = section_.pairs();
    const int scaledRows = pairs + sizeOf(section_.along[Electric]);
    const double omega = omegaAt(middle_);
    const bool isLine = hasNoCutOff || samples_.at(highestDegree).values[mode].real() > 0;
    std::vector<Complex> values;
    std::vector<Eigen::VectorXcd> fields;
    for (int node = 0; node <= highestDegree; node += highestDegree / degree) {
      const Complex scale = band_.scaleAt(hasNoCutOff, frequencyAt(node));
      values.push_back(samples_.at(node).values[mode] / scale);
      fields.emplace_back(samples_.at(node).vectors.col(mode)).segment(pairs, scaledRows) /= scale;
      if (trim_ && isLine) fields.back() = trim_->trimmed(fields.back());
    }
    std::vector<double> sizes;
    for (int k = 0; k <= degree; ++k) {
      Complex value = 0;
      Eigen::VectorXcd term = Eigen::VectorXcd::Zero(fields[0].size());
      for (int j = 0; j <= degree; ++j) {
        const double weight = std::cos(std::numbers::pi * j * k / degree) * (j % degree == 0 ? 1 : 2) /
                              (k % degree == 0 ? 2 : 1) / degree;
        value += weight * values[j];
        term += weight * fields[j];
      }
      series.eigenvalue.push_back(value);
      series.fields.emplace_back(term.begin(), term.end());
      sizes.push_back(std::max({term.head(pairs).norm(),
                                term.segment(pairs, pairs).norm() / std::max(boundAt(omega), omega * omega),
                                std::abs(value) / std::max(boundAt(omega), omega * omega)}));
    }
    // The next term, if they go on falling as they do.
    const double last = sizes[degree];
    band_.error = std::max(band_.error, last == 0 ? 0 : last * std::min(1., last / sizes[degree - 1]));
    return series;
  }

  const Section& section_;
  /// The node at which the modes are numbered: the top, if the axis is not linear.
  int middle_;
  ModeBand band_;
  std::optional<EdgeTrim> trim_;
  std::vector<Family> families_;
  int tracked_ = 0;
  /// Modes of a higher index that are numbered after those.
  int passedOver_ = 0;
  Eigen::MatrixXcd reference_;
  /// By Chebyshev–Lobatto node of the highest degree.
  std::map<int, Sample> samples_;
};

}  // namespace

ModeBand findModeBand(const Section& section, int count, const BandAxis& axis) {
  return ModeTracker(section, count, axis).band();
}

}  // namespace cfmax
