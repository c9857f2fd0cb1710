#pragma once

#include <functional>
#include <string>
#include <vector>
#include "support/complex.hpp"

namespace cfmax {

/// The most rows of a material file.
inline constexpr std::size_t maxMaterialRows = 200000;

/// One of n and k against the wavelength in µm.
struct OpticalCurve {
  /// By rising wavelength; empty for a formula.
  std::vector<std::array<double, 2>> rows;
  std::function<double(double)> formula;
  double shortest = 0;
  double longest = infinity;

  /// Sorts the rows, and takes the mean of those with one wavelength.
  static OpticalCurve through(std::vector<std::array<double, 2>> rows);
  /// Linear between the rows; 0 if there is no curve.
  [[nodiscard]] double at(double wavelength) const;
};

/// What a material file holds. Wavelengths are in µm.
struct OpticalData {
  /// Refuses data that have no n, or whose n and k do not overlap.
  OpticalData(std::string fileName, OpticalCurve index, OpticalCurve extinction);

  /// (n + ik)². Refuses where that is not finite.
  [[nodiscard]] Complex permittivityAt(double wavelength) const;
  /// Rising: both ends, every row in between, and more where those are few.
  [[nodiscard]] std::vector<double> samplesBetween(double from, double to) const;

  std::string name;
  OpticalCurve n;
  OpticalCurve k;
  double shortest;
  double longest;
};

/// A file of refractiveindex.info, or a plain table. Refuses with the file's name and line.
OpticalData parseMaterial(const std::string& text, const std::string& fileName);
OpticalData parseMaterialDatabase(const std::string& text, const std::string& fileName);
OpticalData parseMaterialTable(const std::string& text, const std::string& fileName);

}  // namespace cfmax
