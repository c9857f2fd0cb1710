#include "problem/table_heading.hpp"

#include <span>

#include "problem/table_row.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// In bytes. A longer row is some other text.
constexpr std::size_t longestHeading = 10000;

/// Between spaces: true if a field belongs to the name before it, as a unit does.
bool continuesName(const std::string& name, const std::string& field) {
  const auto count = [&](char one, char other) {
    return std::ranges::count(name, one) + std::ranges::count(name, other);
  };
  const auto isOneOf = [](const std::string& word, std::string_view words) {
    const std::vector<std::string> all = split(words, ' ');
    return std::ranges::find(all, lowercase(word)) != all.end();
  };
  const TableColumn alone = TableColumn::named(field);
  const bool isUnit =
      alone.role == ColumnRole::Axis && alone.isVague && field.find_first_of("([_") == std::string::npos;
  return count('(', '[') > count(')', ']') || field.starts_with('(') || field.starts_with('[') || isUnit ||
         isOneOf(field, "in / coefficient constant part tangent factor") ||
         isOneOf(name, "refractive photon tan relative") ||
         (isOneOf(name, "real imaginary") && isOneOf(field, "permittivity index"));
}

std::vector<std::string> columnNamesIn(std::string_view row, char separator) {
  std::vector<std::string> names;
  for (const std::string& field : fieldsOf(row, separator, true)) {
    if (separator == ' ' && !names.empty() && continuesName(names.back(), field))
      names.back().append(" ").append(field);
    else
      names.push_back(field);
  }
  return names;
}

/// Chooses among the columns of a heading.
class ColumnChoice {
 public:
  ColumnChoice(const TableHeading& heading, const std::string& fileName)
      : columns_(heading.columns), place_(fmt::format("{}:{}", fileName, heading.line)) {
    for (const TableColumn& column : columns_) {
      if (column.role == ColumnRole::Unreadable) requireReadable(column);
    }
  }

  /// Of the first of these quantities that a column holds. One that can be read comes first.
  [[nodiscard]] std::optional<std::size_t> valuesOf(std::span<const OpticalQuantity> quantities) const {
    for (const int mostDoubt : {0, 1, 2}) {
      for (const OpticalQuantity quantity : quantities) {
        const std::vector<std::size_t> found = where([&](const TableColumn& column) {
          return column.role == ColumnRole::Value && column.quantity == quantity &&
                 (column.isVague        ? 2
                  : column.flaw.empty() ? 0
                                        : 1) <= mostDoubt;
        });
        if (found.empty()) continue;
        requireOne(found);
        requireReadable(columns_[found[0]]);
        return found[0];
      }
    }
    return std::nullopt;
  }

  /// The nearest before the values, or after them in a table that has its axes there.
  [[nodiscard]] std::size_t axisOf(std::size_t values) const {
    std::vector<std::size_t> axes;
    for (const int mostDoubt : {0, 1, 2}) {
      if (!axes.empty()) break;
      axes = where([&](const TableColumn& column) {
        return column.role == ColumnRole::Axis && (column.scale == 0 ? 2
                                                   : column.isVague  ? 1
                                                                     : 0) <= mostDoubt;
      });
    }
    const std::vector<std::size_t> all =
        where([](const TableColumn& column) { return column.role == ColumnRole::Value && !column.isVague; });
    const bool axesFollow = !all.empty() && all.front() < axes.front() && all.back() < axes.back();
    auto axis = std::ranges::lower_bound(axes, values);
    if (axis == axes.end() || (!axesFollow && axis != axes.begin())) --axis;
    // Side by side, they give one thing in two units.
    if (axis != axes.begin() && *std::prev(axis) + 1 == *axis && !axesFollow) {
      if (columns_[*axis].isInverse == columns_[*axis - 1].isInverse && columns_[*axis].isVague)
        requireOne({*axis - 1, *axis});
      if (!columns_[*axis - 1].isInverse) --axis;
    }
    const TableColumn& column = columns_[*axis];
    if (column.scale == 0)
      refuse(
          R"x({}: the heading does not name the unit of "{}"; write it as in "wavelength (nm)", "frequency (GHz)" or "energy (eV)")x",
          place_, excerpt(column.name));
    requireReadable(column);
    return *axis;
  }

 private:
  template <class Test>
  [[nodiscard]] std::vector<std::size_t> where(Test test) const {
    std::vector<std::size_t> found;
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      if (test(columns_[c])) found.push_back(c);
    }
    return found;
  }

  void requireOne(const std::vector<std::size_t>& found) const {
    if (found.size() > 1)
      refuse(
          R"x({}: the columns "{}" and "{}" are ambiguous, since they name one quantity; keep those of one material alone)x",
          place_, excerpt(columns_[found[0]].name), excerpt(columns_[found[1]].name));
  }

  void requireReadable(const TableColumn& column) const {
    if (!column.flaw.empty())
      refuse(R"x({}: the column "{}" {})x", place_, excerpt(column.name), column.flaw);
  }

  const std::vector<TableColumn>& columns_;
  std::string place_;
};

}  // namespace

std::optional<TableHeading> TableHeading::in(std::string_view row, int line) {
  if (row.size() > longestHeading) return std::nullopt;
  for (const char separator : tableSeparators) {
    TableHeading heading{{}, separator, line};
    for (const std::string& name : columnNamesIn(row, separator))
      heading.columns.push_back(TableColumn::named(name));
    const auto has = [&](ColumnRole role) {
      return std::ranges::count(heading.columns, role, &TableColumn::role) > 0;
    };
    if (!has(ColumnRole::Axis) || !has(ColumnRole::Value)) continue;
    // The tables that refractiveindex.info exports.
    if (heading.columns.size() == 2 && heading.columns[0].name == "wl") heading.addUnits("um");
    return heading;
  }
  return std::nullopt;
}

std::vector<std::string> TableHeading::names() const {
  std::vector<std::string> all(columns.size());
  std::ranges::transform(columns, all.begin(), &TableColumn::name);
  return all;
}

bool TableHeading::hasUnit() const {
  return std::ranges::any_of(
      columns, [](const TableColumn& column) { return column.role == ColumnRole::Axis && column.scale > 0; });
}

void TableHeading::addUnits(std::string_view row) {
  if (row.size() > longestHeading) return;
  const std::vector<std::string> units = fieldsOf(row, separator, true);
  // Between spaces, a column with no unit leaves no field.
  const bool isByColumn = units.size() > 1 && (separator != ' ' || units.size() == columns.size());
  for (std::size_t c = 0; c < columns.size(); ++c) {
    TableColumn& column = columns[c];
    const bool lacksUnit = column.role == ColumnRole::Axis && column.scale == 0;
    if (isByColumn ? c >= units.size() || units[c].empty() : !lacksUnit) continue;
    const TableColumn with =
        TableColumn::named(fmt::format("{} ({})", column.name, isByColumn ? units[c] : row));
    if (with.role == column.role && with.scale > 0 && (lacksUnit || column.role == ColumnRole::Value))
      column = with;
  }
}

std::vector<TableCurve> TableHeading::curves(const std::string& fileName) const {
  using enum OpticalQuantity;
  const ColumnChoice choice(*this, fileName);
  const std::optional<std::size_t> refraction = choice.valuesOf(std::array{N, RealEpsilon});
  const bool isPermittivity = refraction && columns[*refraction].quantity == RealEpsilon;
  const std::optional<std::size_t> loss = choice.valuesOf(
      isPermittivity ? std::array{ImaginaryEpsilon, LossTangent, Conductivity, K, Absorption}
                     : std::array{K, Absorption, ImaginaryEpsilon, LossTangent, Conductivity});
  std::vector<TableCurve> all;
  for (const std::optional<std::size_t>& values : {refraction, loss}) {
    if (values) all.push_back({choice.axisOf(*values), *values});
  }
  return all;
}

}  // namespace cfmax
