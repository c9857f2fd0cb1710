#include "problem/material_file.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// A band has no gap wider than this part of it, so that no pole hides between two rows.
constexpr double widestGap = 1. / 48;
/// Measurements of a clear medium scatter below zero, but by less than this.
constexpr double mostNegativeK = 0.05;
/// A table that goes below minus this, and never above zero, has the other sign of k.
constexpr double leastClearK = 1e-4;
/// A table of the loss may end where k is below this, and the medium is clear beyond.
constexpr double mostKAtEnd = 1e-2;
/// It covers wavelengths this far beyond its ends, relative to those, as rounding makes them.
constexpr double lossSlack = 1e-6;
/// In ohms.
constexpr double vacuumImpedance = 376.730313668;

/// n + ik, from a value of each curve.
Complex indexOf(const OpticalData& data, double wavelength) {
  using enum OpticalQuantity;
  const bool hasLoss =
      wavelength >= data.loss.shortest * (1 - lossSlack) && wavelength <= data.loss.longest * (1 + lossSlack);
  const double real = data.refraction.at(wavelength);
  const double given = hasLoss ? data.loss.at(wavelength) : 0;
  const bool isIndex = data.refraction.quantity == N;
  const OpticalQuantity kind = data.loss.quantity;
  if (given == 0) return isIndex ? Complex(real) : std::sqrt(Complex(real));
  if (kind == K || kind == Absorption) {
    const double k = kind == K ? given : given * wavelength / (2 * twoPi);
    return {isIndex ? real : std::sqrt(real + k * k), k};
  }
  if (kind == LossTangent)
    return isIndex ? real * Complex(1, std::tan(std::atan(given) / 2))
                   : std::sqrt(Complex(real, std::abs(real) * given));
  const double imaginary = kind == Conductivity ? given * vacuumImpedance * wavelength / twoPi : given;
  return isIndex ? Complex(real, imaginary / (2 * real)) : std::sqrt(Complex(real, imaginary));
}

[[noreturn]] void refuseGain(const OpticalData& data, double wavelength) {
  refuse(
      "{}: has k = {:.3g} at {:.4g} µm, which would be gain; if it writes the index as n − ik, or ε as ε′ − "
      "iε″, change the "
      "sign of k or ε″",
      data.name, indexOf(data, wavelength).imag(), wavelength);
}

}  // namespace

OpticalCurve OpticalCurve::through(OpticalQuantity quantity, std::vector<std::array<double, 2>> rows) {
  std::ranges::sort(rows);
  OpticalCurve curve;
  curve.quantity = quantity;
  for (std::size_t first = 0, end = 0; first < rows.size(); first = end) {
    double sum = 0;
    for (; end < rows.size() && rows[end][0] == rows[first][0]; ++end) sum += rows[end][1];
    curve.rows.push_back({rows[first][0], sum / static_cast<double>(end - first)});
  }
  if (!rows.empty()) std::tie(curve.shortest, curve.longest) = std::pair(rows.front()[0], rows.back()[0]);
  return curve;
}

double OpticalCurve::at(double wavelength) const {
  if (formula) return formula(wavelength);
  if (rows.empty()) return 0;
  const auto above = std::ranges::lower_bound(rows, std::array{wavelength, -infinity});
  if (above == rows.begin() || above == rows.end())
    return (above == rows.end() ? rows.back() : rows.front())[1];
  const auto& below = *std::prev(above);
  return std::lerp(below[1], (*above)[1], (wavelength - below[0]) / ((*above)[0] - below[0]));
}

OpticalData::OpticalData(std::string fileName, OpticalCurve refractionCurve, OpticalCurve lossCurve)
    : name(std::move(fileName)), refraction(std::move(refractionCurve)), loss(std::move(lossCurve)) {
  if (refraction.rows.empty() && !refraction.formula)
    refuse("{}: holds {}no refractive index n or permittivity; take a file that has one", name,
           loss.rows.empty() ? "" : "the loss, but ");
  if (loss.rows.empty()) return;
  const auto [least, most] = std::ranges::minmax(loss.rows, {}, [](const auto& row) { return row[1]; });
  if (most[1] <= 0 && indexOf(*this, least[0]).imag() < -leastClearK) refuseGain(*this, least[0]);
}

Complex OpticalData::permittivityAt(double wavelength) const {
  const Complex index = indexOf(*this, wavelength);
  if (!(std::abs(index) > 1e-10 && std::abs(index) < 1e10) || index.real() < 0)
    refuse("{}: gives no usable index at {:.4g} µm; mend it, or keep band away from there", name, wavelength);
  if (index.imag() < -mostNegativeK) refuseGain(*this, wavelength);
  return index * index;
}

std::optional<std::string> OpticalData::doubtOfLoss(double from, double to) const {
  std::optional<std::string> doubt;
  for (const auto& [isBeyond, end] : {std::pair(from < loss.shortest * (1 - lossSlack), loss.shortest),
                                      std::pair(to > loss.longest * (1 + lossSlack), loss.longest)}) {
    if (!isBeyond) continue;
    const std::string ranges =
        fmt::format("its table of k covers only {:.4g} to {:.4g} µm, though n covers {:.4g} to {:.4g} µm",
                    loss.shortest, loss.longest, refraction.shortest, refraction.longest);
    if (const double k = indexOf(*this, end).imag(); k > mostKAtEnd)
      refuse("{}: {}, and it ends at k = {:.3g}; extend it, or keep band within it", name, ranges, k);
    doubt =
        ranges + ", so beyond it k is taken as 0; extend the table, with zeros if the medium is clear there";
  }
  return doubt;
}

std::vector<double> OpticalData::samplesBetween(double from, double to) const {
  std::vector<double> given{from, to};
  for (const OpticalCurve* curve : {&refraction, &loss}) {
    for (const auto& [wavelength, value] : curve->rows) given.push_back(std::clamp(wavelength, from, to));
  }
  std::ranges::sort(given);
  std::vector<double> samples{from};
  for (const double next : given) {
    const double last = samples.back();
    const int pieces = next > last ? ceilToInt(std::log(next / last) / std::log(to / from) / widestGap) : 0;
    for (int piece = 1; piece <= pieces; ++piece)
      samples.push_back(std::lerp(last, next, 1. * piece / pieces));
  }
  return samples;
}

OpticalData parseMaterial(const std::string& text, const std::string& fileName) {
  const bool isDatabase =
      std::ranges::any_of(split(text, '\n'), [](const std::string& row) { return row.starts_with("DATA:"); });
  return isDatabase || lowercase(fileName).ends_with(".yml") || lowercase(fileName).ends_with(".yaml")
             ? parseMaterialDatabase(text, fileName)
             : parseMaterialTable(text, fileName);
}

}  // namespace cfmax
