#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>
#include "support/complex.hpp"

namespace cfmax {

/// The most rows of a material file.
inline constexpr std::size_t maxMaterialRows = 200000;

/// The first two give the refraction, and the others the loss. `Absorption` is that of power, in 1/µm, and
/// `Conductivity` is in S/µm.
enum class OpticalQuantity { N, RealEpsilon, K, ImaginaryEpsilon, LossTangent, Absorption, Conductivity };

inline bool isLoss(OpticalQuantity quantity) { return quantity >= OpticalQuantity::K; }

/// A quantity against the wavelength in µm.
struct OpticalCurve {
  OpticalQuantity quantity = OpticalQuantity::N;
  /// By rising wavelength; empty for a formula.
  std::vector<std::array<double, 2>> rows;
  std::function<double(double)> formula;
  double shortest = 0;
  double longest = infinity;

  /// Sorts the rows, and takes the mean of those with one wavelength.
  static OpticalCurve through(OpticalQuantity quantity, std::vector<std::array<double, 2>> rows);
  /// Linear between the rows; 0 if there is no curve.
  [[nodiscard]] double at(double wavelength) const;
};

/// What a material file holds. Wavelengths are in µm.
struct OpticalData {
  /// Refuses data that have no refraction, or a loss of the wrong sign.
  OpticalData(std::string fileName, OpticalCurve refractionCurve, OpticalCurve lossCurve);

  /// Beyond its table, the loss is zero. Refuses where ε is not finite, or has gain.
  [[nodiscard]] Complex permittivityAt(double wavelength) const;
  /// What is assumed if the wavelengths reach beyond the table of the loss. Refuses if that ends where the
  /// medium still absorbs much.
  [[nodiscard]] std::optional<std::string> doubtOfLoss(double from, double to) const;
  /// Rising: both ends, every row in between, and more where those are few.
  [[nodiscard]] std::vector<double> samplesBetween(double from, double to) const;

  std::string name;
  OpticalCurve refraction;
  OpticalCurve loss;
  /// What may have been misread, each with its remedy.
  std::vector<std::string> doubts;
};

/// A file of refractiveindex.info, or a plain table. Refuses with the file's name and line.
OpticalData parseMaterial(const std::string& text, const std::string& fileName);
OpticalData parseMaterialDatabase(const std::string& text, const std::string& fileName);
OpticalData parseMaterialTable(const std::string& text, const std::string& fileName);

}  // namespace cfmax
