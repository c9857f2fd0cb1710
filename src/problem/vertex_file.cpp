#include "problem/vertex_file.hpp"

#include <charconv>
#include <optional>

#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

std::optional<double> numberIn(std::string field) {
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

/// The fields that are not empty. A separator in quotes does not count.
std::vector<std::string> fieldsOf(std::string_view row, char separator) {
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (const char c : row) {
    if (c == '"' || c == '\'') {
      quoted = !quoted;
    } else if (c == separator && !quoted) {
      fields.emplace_back();
    } else {
      fields.back() += c;
    }
  }
  for (std::string& field : fields) field = std::string(trim(field));
  std::erase(fields, "");
  return fields;
}

constexpr std::array separators{';', '\t', '|', ',', ' '};

struct Columns {
  std::size_t x = 0;
  std::size_t y = 1;
  std::size_t count = 2;
};

/// From a heading that names x and y, perhaps among other columns.
std::optional<Columns> columnsIn(std::string_view row) {
  for (const char separator : separators) {
    const std::vector<std::string> names = fieldsOf(lowercase(row), separator);
    const std::size_t x = std::find(names.begin(), names.end(), "x") - names.begin();
    const std::size_t y = std::find(names.begin(), names.end(), "y") - names.begin();
    if (std::max(x, y) < names.size()) return Columns{x, y, names.size()};
  }
  return std::nullopt;
}

std::optional<Vec3> vertexIn(std::string_view row, const Columns& columns) {
  for (const char separator : separators) {
    const std::vector<std::string> fields = fieldsOf(row, separator);
    if (fields.size() != columns.count || (separator != ',' && fields[0].ends_with(','))) continue;
    const std::optional<double> x = numberIn(fields[columns.x]);
    const std::optional<double> y = numberIn(fields[columns.y]);
    if (x && y) return Vec3{*x, *y};
  }
  return std::nullopt;
}

/// A title may hold numbers among its words, as "NACA 0012" does, but no number as a field of its own.
bool looksLikeData(std::string_view row) {
  const auto isNumber = [](const std::string& field) { return numberIn(field).has_value(); };
  return std::any_of(separators.begin(), separators.end(), [&](char separator) {
    const std::vector<std::string> fields = fieldsOf(row, separator);
    if (row.find(separator) == std::string_view::npos) return false;
    return separator == ' ' ? std::all_of(fields.begin(), fields.end(), isNumber)
                            : std::any_of(fields.begin(), fields.end(), isNumber);
  });
}

}  // namespace

std::vector<Vec3> parseVertices(const std::string& text, const std::string& fileName) {
  std::vector<Vec3> vertices;
  int line = 0;
  std::optional<Columns> named;
  for (const std::string& whole : split(plainPunctuation(text), '\n')) {
    ++line;
    const std::string_view row = trim(std::string_view(whole).substr(0, whole.find('#')));
    if (row.find_first_not_of(",;| \t\"") == std::string_view::npos || row.starts_with('%')) continue;
    const std::optional<Vec3> vertex = vertexIn(row, named.value_or(Columns()));
    if (!vertex && vertices.empty() && !looksLikeData(row)) {
      if (!named) named = columnsIn(row);
      continue;
    }
    if (!vertex || !std::isfinite(norm(*vertex))) {
      refuse("{}:{}: expected two finite numbers, x and y, got \"{}\"", fileName, line, excerpt(row));
    }
    if (vertices.size() == maxVertices)
      refuse("{}: has more than the limit of {} vertices", fileName, maxVertices);
    vertices.push_back(*vertex);
  }
  if (vertices.empty()) refuse("{}: has no rows of x and y", fileName);
  return vertices;
}

}  // namespace cfmax
