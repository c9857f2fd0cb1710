#include "problem/material_file.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// A band has no gap wider than this part of it, so that no pole hides between two rows.
constexpr double widestGap = 1. / 48;
/// Measurements of a clear medium scatter below zero, but by less than this.
constexpr double mostNegativeK = 0.05;

}  // namespace

OpticalCurve OpticalCurve::through(std::vector<std::array<double, 2>> rows) {
  std::ranges::sort(rows);
  OpticalCurve curve;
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

OpticalData::OpticalData(std::string fileName, OpticalCurve index, OpticalCurve extinction)
    : name(std::move(fileName)),
      n(std::move(index)),
      k(std::move(extinction)),
      shortest(std::max(n.shortest, k.shortest)),
      longest(std::min(n.longest, k.longest)) {
  if (n.rows.empty() && !n.formula)
    refuse("{}: holds {}no refractive index n; take a file that has it", name,
           k.rows.empty() ? "" : "k, but ");
  if (shortest > longest) refuse("{}: its n and its k have no wavelength in common; take another file", name);
}

Complex OpticalData::permittivityAt(double wavelength) const {
  const Complex index(n.at(wavelength), k.at(wavelength));
  if (!(std::abs(index) > 1e-10 && std::abs(index) < 1e10) || index.real() < 0)
    refuse("{}: gives no usable index at {:.4g} µm; mend it, or keep band away from there", name, wavelength);
  if (index.imag() < -mostNegativeK)
    refuse(
        "{}: has k = {:.3g} at {:.4g} µm, which would be gain; if it writes the index as n − ik, change the "
        "sign of k",
        name, index.imag(), wavelength);
  return index * index;
}

std::vector<double> OpticalData::samplesBetween(double from, double to) const {
  std::vector<double> given{from, to};
  for (const OpticalCurve* curve : {&n, &k}) {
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
