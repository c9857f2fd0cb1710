#include "problem/table_row.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <vector>

#include "support/text.hpp"

namespace cfmax {
namespace {

bool isNumber(const std::string& field) { return numberInField(field).has_value(); }

/// #N/A, #DIV/0!, #NAME?, their translations, and the #### of a narrow column.
bool isErrorValue(const std::string& field) {
  if (field.size() < 3 || field[0] != '#' || field.find(' ') != std::string::npos) return false;
  const bool isUppercase = std::ranges::none_of(field, [](char c) { return c >= 'a' && c <= 'z'; });
  return isUppercase && !isNumber(field.substr(1));
}

std::string withoutUnits(std::string_view heading) {
  std::string text;
  int depth = 0;
  for (const char c : lowercase(heading)) {
    depth += c == '(' || c == '[' ? 1 : 0;
    if (depth == 0) text += c;
    depth -= depth > 0 && (c == ')' || c == ']') ? 1 : 0;
  }
  return text;
}

/// As x does in "x", "x/c", "pos_x" and "xcoord".
bool namesAxis(std::string name, const std::string& axis) {
  std::ranges::replace_if(
      name, [](char c) { return c < 'a' || c > 'z'; }, ' ');
  return std::ranges::any_of(split(name, ' '), [&](const std::string& word) {
    return word == axis || word == "pos" + axis || word.starts_with(axis + "coord") ||
           word.starts_with(axis + "pos");
  });
}

}  // namespace

std::optional<double> numberInField(std::string field) {
  std::replace(field.begin(), field.end(), ',', '.');
  // Fortran writes exponents with D.
  std::replace_if(
      field.begin(), field.end(), [](char c) { return c == 'D' || c == 'd'; }, 'e');
  const char* end = field.data() + field.size();
  double value = 0;
  const auto parsed = std::from_chars(field.data() + (field.starts_with('+') ? 1 : 0), end, value);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  return value;
}

std::vector<std::string> fieldsOf(std::string_view row, char separator, bool byPosition) {
  std::vector<std::string> fields(1);
  // A quote opens only at the start of a field, since elsewhere it is a prime, as in eps'.
  char quote = 0;
  bool isAtStart = true;
  for (std::size_t at = 0; at < row.size(); ++at) {
    const char c = row[at];
    if (quote != 0 && c == quote) {
      const bool isDoubled = at + 1 < row.size() && row[at + 1] == quote;
      if (isDoubled) fields.back() += row[++at];
      quote = isDoubled ? quote : '\0';
    } else if (quote == 0 && c == separator) {
      fields.emplace_back();
      isAtStart = true;
    } else if (isAtStart && (c == '"' || c == '\'')) {
      quote = c;
      isAtStart = false;
    } else {
      fields.back() += c;
      isAtStart = isAtStart && (c == ' ' || c == '\t');
    }
  }
  for (std::string& field : fields) field = std::string(trim(field));
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  if (!byPosition || separator == ' ') std::erase(fields, "");
  return fields;
}

std::string_view withoutComment(std::string_view row) {
  if (row.find('#') == std::string_view::npos) return trim(row);
  for (const char separator : tableSeparators) {
    const std::vector<std::string> fields = fieldsOf(row, separator);
    const auto isCell = [](const std::string& field) { return isNumber(field) || isErrorValue(field); };
    const bool isRule = row.find_first_not_of("# ") == std::string_view::npos;
    if (fields.size() >= 2 && !isRule && std::ranges::all_of(fields, isCell) &&
        (isErrorValue(fields[0]) || isErrorValue(fields[1])))
      return trim(row);
  }
  return trim(row.substr(0, row.find('#')));
}

std::optional<Columns> columnsIn(std::string_view row) {
  for (const char separator : tableSeparators) {
    const std::vector<std::string> names = fieldsOf(withoutUnits(row), separator, true);
    const auto columnOf = [&](const std::string& axis, const std::string& other) -> std::size_t {
      if (const auto exact = std::ranges::find(names, axis); exact != names.end())
        return exact - names.begin();
      return std::ranges::find_if(
                 names,
                 [&](const std::string& name) { return namesAxis(name, axis) && !namesAxis(name, other); }) -
             names.begin();
    };
    const Columns columns{columnOf("x", "y"), columnOf("y", "x"), names.size()};
    if (std::max(columns.x, columns.y) < names.size()) return columns;
  }
  return std::nullopt;
}

std::optional<Vec3> vertexIn(std::string_view row, const Columns& columns) {
  for (const bool byPosition : {false, true}) {
    for (const char separator : tableSeparators) {
      const std::vector<std::string> fields = fieldsOf(row, separator, byPosition);
      if (fields.size() != columns.count || (separator != ',' && fields[0].ends_with(','))) continue;
      const std::optional<double> x = numberInField(fields[columns.x]);
      const std::optional<double> y = numberInField(fields[columns.y]);
      if (x && y) return Vec3{*x, *y};
    }
  }
  return std::nullopt;
}

bool looksLikeData(std::string_view row) {
  return std::ranges::any_of(tableSeparators, [&](char separator) {
    const std::vector<std::string> fields = fieldsOf(row, separator);
    if (row.find(separator) == std::string_view::npos) return false;
    return separator == ' '
               ? std::ranges::all_of(fields, isNumber)
               : std::ranges::any_of(fields, isNumber) || std::ranges::any_of(fields, isErrorValue);
  });
}

std::size_t countFields(std::string_view row) {
  std::size_t most = 0;
  for (const char separator : tableSeparators)
    most = std::max(most, separator == ' ' ? 0 : fieldsOf(row, separator).size());
  return most;
}

}  // namespace cfmax
