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

std::optional<Vec3> vertexIn(std::string_view row) {
  for (const char separator : {';', '\t', '|', ',', ' '}) {
    const std::vector<std::string> fields = fieldsOf(row, separator);
    if (fields.size() != 2 || (separator != ',' && fields[0].ends_with(','))) continue;
    const std::optional<double> x = numberIn(fields[0]);
    const std::optional<double> y = numberIn(fields[1]);
    if (x && y) return Vec3{*x, *y};
  }
  return std::nullopt;
}

/// A row that starts with a number and has no word in it, or only one field more, is meant as data.
bool looksLikeData(std::string row) {
  std::replace_if(
      row.begin(), row.end(), [](char c) { return c == ';' || c == '\t' || c == '|' || c == ','; }, ' ');
  const std::vector<std::string> fields = fieldsOf(row, ' ');
  const auto isNumber = [](const std::string& field) { return numberIn(field).has_value(); };
  return fields.size() >= 2 && isNumber(fields[0]) &&
         (fields.size() == 2 || std::all_of(fields.begin(), fields.end(), isNumber));
}

}  // namespace

std::vector<Vec3> parseVertices(const std::string& text, const std::string& fileName) {
  std::vector<Vec3> vertices;
  int line = 0;
  int xColumn = 0;
  for (const std::string& whole : split(plainPunctuation(text), '\n')) {
    ++line;
    const std::string_view row = trim(std::string_view(whole).substr(0, whole.find('#')));
    if (row.find_first_not_of(",;| \t\"") == std::string_view::npos || row.starts_with('%')) continue;
    const std::optional<Vec3> vertex = vertexIn(row);
    if (!vertex && vertices.empty() && !looksLikeData(std::string(row))) {
      std::string letters = lowercase(row);
      std::erase_if(letters, [](char c) { return c < 'a' || c > 'z'; });
      xColumn = letters == "yx" ? 1 : 0;
      continue;
    }
    if (!vertex || !std::isfinite(norm(*vertex))) {
      refuse("{}:{}: expected two finite numbers, x and y, got \"{}\"", fileName, line, excerpt(row));
    }
    if (vertices.size() == maxVertices)
      refuse("{}: has more than the limit of {} vertices", fileName, maxVertices);
    vertices.emplace_back((*vertex)[xColumn], (*vertex)[1 - xColumn]);
  }
  if (vertices.empty()) refuse("{}: has no rows of x and y", fileName);
  return vertices;
}

}  // namespace cfmax
