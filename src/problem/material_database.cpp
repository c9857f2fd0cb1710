#include <yaml-cpp/yaml.h>
#include "problem/material_file.hpp"
#include "problem/table_row.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

constexpr int formulaCount = 9;
/// The longest formula has this many.
constexpr std::size_t mostCoefficients = 17;

/// The database's formulas for n, with λ in µm. Coefficients count from 1, and those left out are 0.
double dispersionFormula(int number, const std::vector<double>& c, double l) {
  const double l2 = l * l;
  // A term that is left out may be 0/0.
  const auto term = [](double factor, double rest) { return factor == 0 ? 0 : factor * rest; };
  const auto sumFrom = [&](std::size_t first, auto shape) {
    double sum = c[1];
    for (std::size_t i = first; i < mostCoefficients; i += 2) sum += term(c[i], shape(c[i + 1]));
    return sum;
  };
  const auto power = [&](double exponent) { return std::pow(l, exponent); };
  switch (number) {
    case 1:  // Sellmeier
      return std::sqrt(1 + sumFrom(2, [&](double pole) { return l2 / (l2 - pole * pole); }));
    case 2:  // Sellmeier, with squared wavelengths
      return std::sqrt(1 + sumFrom(2, [&](double pole) { return l2 / (l2 - pole); }));
    case 3:  // A polynomial
      return std::sqrt(sumFrom(2, power));
    case 4:  // The database's own
      return std::sqrt(sumFrom(10, power) + term(c[2], power(c[3]) / (l2 - std::pow(c[4], c[5]))) +
                       term(c[6], power(c[7]) / (l2 - std::pow(c[8], c[9]))));
    case 5:  // Cauchy
      return sumFrom(2, power);
    case 6:  // Gases
      return 1 + sumFrom(2, [&](double pole) { return 1 / (pole - 1 / l2); });
    case 7:  // Herzberger
      return c[1] + (c[2] + c[3] / (l2 - 0.028)) / (l2 - 0.028) + l2 * (c[4] + l2 * (c[5] + l2 * c[6]));
    case 8: {  // Lorentz and Lorenz: this is (n² − 1)/(n² + 2).
      const double ratio = c[1] + term(c[2], l2 / (l2 - c[3])) + c[4] * l2;
      return std::sqrt((1 + 2 * ratio) / (1 - ratio));
    }
    default:  // "Exotic"
      return std::sqrt(c[1] + term(c[2], 1 / (l2 - c[3])) +
                       term(c[4], (l - c[5]) / (std::pow(l - c[5], 2) + c[6])));
  }
}

class DatabaseReader {
 public:
  explicit DatabaseReader(const std::string& fileName) : fileName_(fileName) {}

  OpticalData read(const YAML::Node& root) {
    if (!root.IsMap() || !root["DATA"] || !root["DATA"].IsSequence())
      refuse(
          "{}: has no list under DATA, as a material of refractiveindex.info has; take such a file, or a "
          "table of wavelength, n and k",
          fileName_);
    for (const YAML::Node& entry : root["DATA"]) take(entry);
    return {fileName_, curves_[0], curves_[1]};
  }

 private:
  [[nodiscard]] std::string placeOf(const YAML::Node& node, int later = 0) const {
    return fmt::format("{}:{}", fileName_, node.Mark().line + 1 + later);
  }

  [[nodiscard]] std::string textOf(const YAML::Node& entry, const char* key) const {
    if (!entry.IsMap() || !entry[key] || !entry[key].IsScalar())
      refuse("{}: this entry has no {}; add it", placeOf(entry), key);
    return entry[key].Scalar();
  }

  static std::vector<double> numbersIn(const std::string& row, const std::string& place, std::size_t least,
                                       std::size_t most) {
    std::vector<double> numbers;
    for (const std::string& field : fieldsOf(replaceAll(replaceAll(row, "\t", " "), "\n", " "), ' '))
      numbers.push_back(numberInField(field).value_or(NAN));
    if (numbers.size() >= least && numbers.size() <= most &&
        std::ranges::all_of(numbers, [](double x) { return std::isfinite(x); }))
      return numbers;
    refuse("{}: expected {}{} finite numbers, got \"{}\"; mend that", place, least == most ? "" : "up to ",
           most, excerpt(row));
  }

  void take(const YAML::Node& entry) {
    const std::string type = textOf(entry, "type");
    if (type == "tabulated nk") return takeTable(entry, {0, 1});
    if (type == "tabulated n" || type == "tabulated k") return takeTable(entry, {type.back() == 'n' ? 0 : 1});
    for (int number = 1; number <= formulaCount; ++number) {
      if (type == fmt::format("formula {}", number)) return takeFormula(entry, number);
    }
    refuse("{}: its type \"{}\" is no linear index; take a file with tabulated n or nk, or formula 1 to {}",
           placeOf(entry), excerpt(type), formulaCount);
  }

  void takeTable(const YAML::Node& entry, const std::vector<int>& columns) {
    std::array<std::vector<std::array<double, 2>>, 2> rows;
    int line = 0;
    for (const std::string& row : split(textOf(entry, "data"), '\n')) {
      const std::string place = placeOf(entry["data"], ++line);
      if (trim(row).empty() || trim(row).starts_with('#')) continue;
      if (rows[columns[0]].size() == maxMaterialRows)
        refuse("{}: has more than the limit of {} rows", fileName_, maxMaterialRows);
      const std::vector<double> numbers = numbersIn(row, place, columns.size() + 1, columns.size() + 1);
      if (numbers[0] <= 0) refuse("{}: a wavelength must be positive; mend that row", place);
      for (std::size_t c = 0; c < columns.size(); ++c)
        rows[columns[c]].push_back({numbers[0], numbers[c + 1]});
    }
    for (const int column : columns)
      curves_[column] = OpticalCurve::through(column == 0 ? OpticalQuantity::N : OpticalQuantity::K,
                                              std::move(rows[column]));
  }

  void takeFormula(const YAML::Node& entry, int number) {
    std::vector<double> coefficients =
        numbersIn(textOf(entry, "coefficients"), placeOf(entry), 1, mostCoefficients);
    coefficients.insert(coefficients.begin(), 0);
    coefficients.resize(mostCoefficients + 1);
    // Older files have the shorter name.
    const std::vector<double> range =
        numbersIn(textOf(entry, entry["range"] ? "range" : "wavelength_range"), placeOf(entry), 2, 2);
    curves_[0] = {OpticalQuantity::N,
                  {},
                  [=](double wavelength) { return dispersionFormula(number, coefficients, wavelength); },
                  std::ranges::min(range),
                  std::ranges::max(range)};
  }

  const std::string& fileName_;
  /// n and k.
  std::array<OpticalCurve, 2> curves_;
};

}  // namespace

OpticalData parseMaterialDatabase(const std::string& text, const std::string& fileName) {
  try {
    return DatabaseReader(fileName).read(YAML::Load(replaceAll(text, "\u00a0", " ")));
  } catch (const YAML::Exception& error) {
    refuse("{}:{}: is not valid YAML ({}); mend it, or download it again", fileName, error.mark.line + 1,
           error.msg);
  }
}

}  // namespace cfmax
