#include "problem/material_file.hpp"
#include "problem/table_row.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// The wavelength in µm is scale·value, or scale/value for an energy or a frequency.
struct SpectralUnit {
  std::string_view names;
  double scale;
  bool isInverse = false;
};

constexpr std::array spectralUnits{
    SpectralUnit{"nm nanometer nanometers nanometre nanometres", 1e-3},
    SpectralUnit{"um µm μm micron microns micrometer micrometers micrometre micrometres", 1},
    SpectralUnit{"å Å Å angstrom angstroms", 1e-4},
    SpectralUnit{"mm", 1e3},
    SpectralUnit{"m meter meters metre metres", 1e6},
    SpectralUnit{"ev", 1.239841984, true},
    SpectralUnit{"thz", 299.792458, true},
    SpectralUnit{"ghz", 299792.458, true}};

std::vector<std::string> wordsOf(std::string_view name) {
  std::string text = lowercase(name);
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0; }, ' ');
  return fieldsOf(text, ' ');
}

bool hasWord(std::string_view name, std::string_view wanted) {
  const std::vector<std::string> words = wordsOf(name);
  return std::ranges::find_first_of(words, split(wanted, ' ')) != words.end();
}

const SpectralUnit* unitIn(std::string_view name) {
  const auto found = std::ranges::find_if(
      spectralUnits, [&](const SpectralUnit& unit) { return hasWord(name, unit.names); });
  return found == spectralUnits.end() ? nullptr : &*found;
}

/// What a table's heading says.
struct SpectralColumns {
  std::vector<std::string> names;
  std::size_t wavelength;
  /// Of n and k; beyond the names if it is not there.
  std::array<std::size_t, 2> values;
  const SpectralUnit* unit;
  int line;
};

/// Between spaces, a unit belongs to the name before it.
std::vector<std::string> columnNamesIn(std::string_view row, char separator) {
  std::vector<std::string> names;
  for (const std::string& field : fieldsOf(row, separator, true)) {
    const bool isUnit = separator == ' ' && !names.empty() &&
                        (field.starts_with('(') || field.starts_with('[') || field == "in" || field == "/" ||
                         (unitIn(field) != nullptr && wordsOf(field).size() == 1));
    if (!isUnit) names.emplace_back();
    names.back().append(isUnit ? " " : "").append(field);
  }
  return names;
}

std::optional<SpectralColumns> spectralColumnsIn(std::string_view row, int line) {
  for (const char separator : tableSeparators) {
    SpectralColumns columns{columnNamesIn(row, separator), 0, {}, nullptr, line};
    const std::vector<std::string>& names = columns.names;
    const auto find = [&](auto isIt) -> std::size_t {
      return std::ranges::find_if(names, isIt) - names.begin();
    };
    const auto isAxis = [](const std::string& name) {
      return hasWord(name, "wavelength wavelengths wl wvl wave lambda lam λ");
    };
    const auto isK = [](const std::string& name) {
      return hasWord(name, "k kappa κ extinction imag imaginary im");
    };
    const auto isN = [&](const std::string& name) {
      return !isK(name) && hasWord(name, "n index refractive real");
    };
    columns.values = {find(isN), find(isK)};
    columns.wavelength =
        find([&](const std::string& name) { return isAxis(name) && !isN(name) && !isK(name); });
    if (columns.wavelength == names.size())
      columns.wavelength =
          find([&](const std::string& name) { return unitIn(name) != nullptr && !isN(name) && !isK(name); });
    if (columns.wavelength == names.size() || std::ranges::min(columns.values) == names.size()) continue;
    columns.unit = unitIn(names[columns.wavelength]);
    // The tables that refractiveindex.info exports.
    if (names.size() == 2 && names[0] == "wl") columns.unit = unitIn("um");
    return columns;
  }
  return std::nullopt;
}

class SpectralTableReader {
 public:
  explicit SpectralTableReader(const std::string& fileName) : fileName_(fileName) {}

  OpticalData read(const std::string& text) {
    int line = 0;
    for (const std::string& row : split(plainPunctuation(text), '\n')) take(++line, row);
    if (count_ == 0)
      refuse("{}: has no rows of numbers under a heading such as \"wavelength (nm), n, k\"; add those",
             fileName_);
    return {fileName_, OpticalCurve::through(std::move(rows_[0])),
            OpticalCurve::through(std::move(rows_[1]))};
  }

 private:
  void take(int line, const std::string& whole) {
    const std::string_view row =
        trim(whole).starts_with('%') || trim(whole).starts_with('!') ? "" : withoutComment(whole);
    const bool isEmpty = row.find_first_not_of(",;| \t\"") == std::string_view::npos;
    if (!isEmpty && columns_ && takeNumbers(row)) return;
    // NumPy writes the heading as a comment.
    const std::string heading = whole.substr(std::min(whole.size(), whole.find_first_not_of("#%! ")));
    if (auto columns = isEmpty && count_ > 0 ? std::nullopt : spectralColumnsIn(heading, line);
        columns && !(isEmpty && columns_ && columns_->unit != nullptr && columns->unit == nullptr)) {
      columns_ = std::move(columns);
    } else if (columns_ && count_ == 0 && columns_->unit == nullptr && unitIn(heading) != nullptr) {
      columns_->unit = unitIn(heading);
    } else if (!isEmpty && (count_ > 0 || (columns_ && looksLikeData(row)))) {
      refuse("{}:{}: expected a number under each of {}, got \"{}\"; mend or remove that row", fileName_,
             line, excerpt(join(columns_.value().names)), excerpt(row));
    }
  }

  bool takeNumbers(std::string_view row) {
    const SpectralColumns& columns = columns_.value();
    for (const char separator : tableSeparators) {
      const std::vector<std::string> fields = fieldsOf(row, separator, true);
      // Columns that are not read may be empty at the end of a row.
      if (fields.size() > columns.names.size() || fields.empty() ||
          (separator != ',' && fields[0].ends_with(',')))
        continue;
      const auto at = [&](std::size_t column) {
        if (column == columns.names.size()) return 0.;
        return column < fields.size() ? numberInField(fields[column]).value_or(NAN) : NAN;
      };
      const double place = at(columns.wavelength);
      if (!(place > 0) || !std::isfinite(place + at(columns.values[0]) + at(columns.values[1]))) continue;
      if (columns.unit == nullptr)
        refuse(
            "{}:{}: the heading does not name the unit of the wavelength; write it as in \"wavelength (nm)\" "
            "or \"wavelength (um)\"",
            fileName_, columns.line);
      if (count_++ == maxMaterialRows)
        refuse("{}: has more than the limit of {} rows", fileName_, maxMaterialRows);
      const double wavelength = columns.unit->scale * (columns.unit->isInverse ? 1 / place : place);
      for (int v = 0; v < 2; ++v) {
        if (columns.values[v] < fields.size()) rows_[v].push_back({wavelength, at(columns.values[v])});
      }
      return true;
    }
    return false;
  }

  const std::string& fileName_;
  std::optional<SpectralColumns> columns_;
  std::array<std::vector<std::array<double, 2>>, 2> rows_;
  std::size_t count_ = 0;
};

}  // namespace

OpticalData parseMaterialTable(const std::string& text, const std::string& fileName) {
  return SpectralTableReader(fileName).read(text);
}

}  // namespace cfmax
