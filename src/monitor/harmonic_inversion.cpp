#include "monitor/harmonic_inversion.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <complex>
#include <numbers>

#include "support/vec.hpp"

namespace cfmax {
namespace {

using Complex = std::complex<double>;
using Eigen::Index;
using Eigen::MatrixXcd;
using Eigen::VectorXcd;

/// Of the Kaiser window: it stops all but 1e-11, after a transition of `transitionBins` over its length.
constexpr double kaiserShape = 24;
constexpr double transitionBins = 15.5;
/// The width of a slice times the length of the trace.
constexpr double binsPerSlice = 120;
/// Relative to the largest value of the trace: what counts as noise, and the weakest mode reported.
constexpr double noiseFloor = 1e-10;
constexpr double weakestMode = 1e-6;

/// One slice of the band, moved to frequency 0 and sampled only as often as its width needs.
class Slice {
 public:
  Slice(const Eigen::Map<const Eigen::MatrixXd>& trace, double spacing, double centre, double width)
      : spacing_(spacing), centre_(centre), filter_(trace.cols() / 4) {
    const auto length = static_cast<double>(filter_.size());
    const double transition = transitionBins / (length * spacing);
    const double cutoff = std::min(0.5, (width + transition) / 2 * spacing);
    for (Index k = 0; k < filter_.size(); ++k) {
      const double x = static_cast<double>(k) - (length - 1) / 2;
      const double window = std::cyl_bessel_i(0, kaiserShape * std::sqrt(1 - std::pow(2 * x / length, 2))) /
                            std::cyl_bessel_i(0, kaiserShape);
      const double lowPass = x == 0 ? 2 * cutoff : std::sin(twoPi * cutoff * x) / (std::numbers::pi * x);
      filter_[k] = window * lowPass * std::polar(1., -twoPi * centre * spacing * static_cast<double>(k));
    }
    stride_ = std::max<Index>(1, floorToInt(1 / ((width + 2 * transition) * spacing)));
    samples_.resize((trace.cols() - filter_.size()) / stride_ + 1, trace.rows());
    for (Index n = 0; n < samples_.rows(); ++n) {
      const Complex turn = std::polar(1., -twoPi * centre * spacing * static_cast<double>(n * stride_));
      samples_.row(n) = turn * (trace.middleCols(n * stride_, filter_.size()) * filter_).transpose();
    }
  }

  /// The rates of the modes, −decay + 2πi·frequency, from all but the first `skipped` samples.
  [[nodiscard]] VectorXcd rates(Index skipped, double noise) const {
    const Index count = samples_.rows() - skipped;
    const Index height = count / 2 + 1;
    const Index shifts = count - height + 1;
    MatrixXcd hankel(height, shifts * samples_.cols());
    for (Index j = 0; j < hankel.cols(); ++j)
      hankel.col(j) = samples_.col(j / shifts).segment(skipped + j % shifts, height);
    const Eigen::ColPivHouseholderQR<MatrixXcd> factors(hankel);
    Index rank = 0;
    while (rank < std::min(height - 2, hankel.cols()) &&
           std::abs(factors.matrixQR()(rank, rank)) > noise * std::sqrt(height))
      ++rank;
    if (rank == 0) return {};
    // A shift by one sample maps the space of the modes onto itself; its eigenvalues are their factors.
    const MatrixXcd space = factors.householderQ() * MatrixXcd::Identity(height, rank);
    const MatrixXcd shift =
        Eigen::ColPivHouseholderQR<MatrixXcd>(space.topRows(height - 1)).solve(space.bottomRows(height - 1));
    return Eigen::ComplexEigenSolver<MatrixXcd>(shift, false).eigenvalues().array().log() / step() +
           Complex(0, twoPi * centre_);
  }

  [[nodiscard]] std::vector<double> amplitudes(const VectorXcd& rates) const {
    MatrixXcd modes(samples_.rows(), rates.size());
    for (Index m = 0; m < rates.size(); ++m) {
      const Complex perSample = (rates[m] - Complex(0, twoPi * centre_)) * step();
      // A growing mode is counted back from the end, so that no column swamps the others.
      const double origin = perSample.real() > 0 ? static_cast<double>(modes.rows()) : 0;
      for (Index n = 0; n < modes.rows(); ++n)
        modes(n, m) = std::exp(perSample * (static_cast<double>(n) - origin));
    }
    const MatrixXcd filtered = Eigen::ColPivHouseholderQR<MatrixXcd>(modes).solve(samples_);
    std::vector<double> result;
    for (Index m = 0; m < rates.size(); ++m) {
      Complex response = 0;
      for (Index k = filter_.size() - 1; k >= 0; --k)
        response = response * std::exp(rates[m] * spacing_) + filter_[k];
      result.push_back(2 * filtered.row(m).norm() * std::abs(modes(0, m) / response));
    }
    return result;
  }

  [[nodiscard]] Index samples() const { return samples_.rows(); }

 private:
  [[nodiscard]] double step() const { return spacing_ * static_cast<double>(stride_); }

  double spacing_;
  double centre_;
  VectorXcd filter_;
  Index stride_;
  MatrixXcd samples_;
};

}  // namespace

std::vector<Resonance> findResonances(const std::vector<double>& trace, int channels, double spacing,
                                      const std::array<double, 2>& band) {
  const Eigen::Map<const Eigen::MatrixXd> values(trace.data(), channels, sizeOf(trace) / channels);
  std::vector<Resonance> found;
  if (values.cols() < fewestSamplesToInvert) return found;
  const double size = values.cwiseAbs().maxCoeff();
  const double duration = spacing * static_cast<double>(values.cols());
  const double highest = std::min(band[1], 0.5 / spacing);
  const int slices = ceilToInt((highest - band[0]) * duration / binsPerSlice);
  for (int s = 0; s < slices; ++s) {
    const double width = (highest - band[0]) / slices;
    const double centre = band[0] + (s + 0.5) * width;
    const Slice slice(values, spacing, centre, width);
    const VectorXcd rates = slice.rates(0, noiseFloor * size);
    const VectorXcd check = slice.rates(std::max<Index>(1, slice.samples() / 25), noiseFloor * size);
    if (rates.size() == 0 || check.size() == 0) continue;
    const std::vector<double> amplitudes = slice.amplitudes(rates);
    for (Index m = 0; m < rates.size(); ++m) {
      const Resonance mode{rates[m].imag() / twoPi, -rates[m].real(), amplitudes[m]};
      // A true mode stays put when the trace is cut differently; one that fits noise does not.
      const bool steady =
          (check.array() - rates[m]).abs().minCoeff() < 0.02 * std::max(1 / duration, mode.decay);
      const bool oscillates = mode.frequency * duration > 0.1 && mode.decay * duration > -1;
      if (steady && oscillates && std::abs(mode.frequency - centre) <= width / 2 &&
          mode.amplitude > weakestMode * size)
        found.push_back(mode);
    }
  }
  std::sort(found.begin(), found.end(),
            [](const Resonance& a, const Resonance& b) { return a.frequency < b.frequency; });
  return found;
}

}  // namespace cfmax
