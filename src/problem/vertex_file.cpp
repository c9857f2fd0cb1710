#include "problem/vertex_file.hpp"

#include <algorithm>
#include <cmath>

#include "geometry/shape.hpp"
#include "problem/table_row.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// Relative to the size of an outline: ends this near each other meet, as at a blunt trailing edge.
constexpr double nearEnds = 0.05;

struct TextRow {
  int line;
  std::string text;
  bool followsGap;
};

/// Rows of numbers, and the rows of text above them.
struct Section {
  std::vector<TextRow> titles;
  std::vector<Vec3> points;
  int firstLine = 0;
};

bool endsMeet(const Vec3& a, const Vec3& b, const std::vector<Vec3>& points) {
  Box bounds;
  for (const Vec3& point : points) bounds.include(point);
  return norm(a - b) <= nearEnds * norm(bounds.max - bounds.min);
}

bool isOutline(const std::vector<Vec3>& points) {
  try {
    return makePolygon(points) != nullptr;
  } catch (const Error&) {
    return false;
  }
}

/// Turns two surfaces that both run from the nose, or both from the tail, into one way round. False if the
/// points are no such pair.
bool joinSurfaces(std::vector<Vec3>& points) {
  if (points.size() < 5) return false;
  const double chord = points.back()[0] - points.front()[0];
  const auto [left, right] = std::ranges::minmax(points, {}, [](const Vec3& point) { return point[0]; });
  // The ends of an outline that goes once round are neighbours, and those of two surfaces a chord apart.
  if (std::abs(chord) <= (right[0] - left[0]) / 2) return false;
  const auto jumpsBack = [&](const Vec3& a, const Vec3& b) {
    return (a[0] - b[0]) / chord > 1 - 2 * nearEnds;
  };
  const auto last = std::adjacent_find(points.begin(), points.end(), jumpsBack);
  if (last == points.end()) return false;
  const auto second = last + 1;
  if (!endsMeet(points.front(), *second, points) || !endsMeet(*last, points.back(), points) ||
      points.end() - second < 2)
    return false;
  // A thin Z or a thin slit ring has such ends too, but is an outline as it stands.
  const bool sharesEnd = points.front() == *second || *last == points.back();
  if (!sharesEnd && isOutline(points)) return false;
  std::reverse(second, points.end());
  return true;
}

class VertexReader {
 public:
  explicit VertexReader(const std::string& fileName) : fileName_(fileName) {}

  std::vector<Vec3> read(const std::string& text) {
    int line = 0;
    for (const std::string& row : split(plainPunctuation(text), '\n')) take(++line, row);
    if (sections_.back().points.empty()) {
      for (const TextRow& row : sections_.back().titles) {
        if (sections_.size() > 1 || looksLikeData(row.text)) refuseRow(row);
      }
      refuse("{}: has no rows of x and y", fileName_);
    }
    for (const Section& section : sections_) requireTitles(section);
    if (!std::ranges::all_of(sections_, isGuideLine)) std::erase_if(sections_, isGuideLine);
    std::vector<Vec3> points = sections_[0].points;
    for (std::size_t k = 1; k < sections_.size(); ++k) extend(points, sections_[k]);
    dropCounts(points);
    joinSurfaces(points);
    return points;
  }

 private:
  [[noreturn]] void refuseRow(const TextRow& row) const {
    refuse("{}:{}: expected two finite numbers, x and y, got \"{}\"; mend or remove that row", fileName_,
           row.line, excerpt(row.text));
  }

  void take(int line, const std::string& whole) {
    const bool isRemark = trim(whole).starts_with('%');
    const std::string_view row = isRemark ? "" : withoutComment(whole);
    if (row.find_first_not_of(",;| \t\"") == std::string_view::npos) {
      // NumPy writes the heading as a comment.
      const std::size_t start = whole.find_first_not_of("#% \t");
      if (count_ == 0 && start != std::string::npos && !commented_)
        commented_ = columnsIn(whole.substr(start));
      followsGap_ = true;
      return;
    }
    const TextRow current{line, std::string(row), std::exchange(followsGap_, false)};
    std::optional<Vec3> vertex = named_       ? vertexIn(row, *named_)
                                 : commented_ ? vertexIn(row, *commented_)
                                              : std::nullopt;
    if (!vertex && !named_) vertex = vertexIn(row, Columns());
    if (!vertex) {
      if (!sections_.back().points.empty()) sections_.emplace_back();
      sections_.back().titles.push_back(current);
      if (const std::optional<Columns> columns = columnsIn(row)) named_ = columns;
      return;
    }
    if (!std::isfinite(norm(*vertex))) refuseRow(current);
    if (count_++ == maxVertices) refuse("{}: has more than the limit of {} vertices", fileName_, maxVertices);
    if (sections_.back().points.empty()) sections_.back().firstLine = line;
    sections_.back().points.push_back(*vertex);
  }

  /// Rows such as "Chord,100" may stand above a heading or a gap, but not where a vertex would.
  void requireTitles(const Section& section) const {
    const std::vector<TextRow>& rows = section.titles;
    const bool isFirst = &section == sections_.data();
    const auto heading =
        std::ranges::find_if(rows, [](const TextRow& row) { return columnsIn(row.text).has_value(); });
    for (auto row = rows.begin(); row != rows.end(); ++row) {
      const bool followsNumbers = !isFirst && row == rows.begin() && !row->followsGap;
      const bool isSetApart = (heading != rows.end() && row < heading) ||
                              std::any_of(row + 1, rows.end(), [](const TextRow& later) {
                                return later.followsGap && !looksLikeData(later.text);
                              });
      const bool mayBeCells =
          looksLikeData(row->text) || (countFields(row->text) > 1 && (!isFirst || row > heading) &&
                                       row->text.find_first_of("([") == std::string::npos);
      if (!columnsIn(row->text) && mayBeCells && (followsNumbers || !isSetApart)) refuseRow(*row);
    }
  }

  /// Aerofoil tables list these beside the surface.
  static bool isGuideLine(const Section& section) {
    return std::ranges::any_of(section.titles, [](const TextRow& row) {
      const std::string title = lowercase(row.text);
      const bool namesLine =
          title.starts_with("camber") || title.starts_with("chord") || title.starts_with("mean");
      return namesLine && std::ranges::none_of(title, [](char c) { return c >= '0' && c <= '9'; });
    });
  }

  /// A later section must go on from an end of the outline so far, unless a heading alone parts them.
  void extend(std::vector<Vec3>& points, const Section& section) const {
    const std::vector<Vec3>& more = section.points;
    const bool isClosed = points.size() > 3 && points.front() == points.back();
    const bool isPageBreak = section.titles.size() == 1 && columnsIn(section.titles[0].text);
    std::vector<Vec3> both = points;
    both.insert(both.end(), more.begin(), more.end());
    const bool goesOn = endsMeet(points.back(), more.front(), both);
    const bool runsAlong = !goesOn && endsMeet(points.back(), more.back(), both);
    if (isClosed || !(goesOn || runsAlong || isPageBreak)) {
      refuse(
          "{}:{}: expected x and y, got \"{}\", and what follows does not go on with the outline; mend that "
          "row, or give each outline a file and a region of its own",
          fileName_, section.titles[0].line, excerpt(section.titles[0].text));
    }
    if (runsAlong) std::reverse(both.end() - sizeOf(more), both.end());
    points = std::move(both);
  }

  /// Lednicer's format starts with the number of points on each surface.
  void dropCounts(std::vector<Vec3>& points) const {
    const Vec3 counts = points[0];
    const auto isCount = [](double number) { return number >= 2 && number == std::floor(number); };
    std::vector<Vec3> rest(points.begin() + 1, points.end());
    if (!isCount(counts[0]) || !isCount(counts[1]) || rest.empty()) return;
    const bool addUp = counts[0] + counts[1] == sizeOf(rest);
    const bool liesFarOff =
        std::ranges::all_of(rest, [&](const Vec3& point) { return point[1] < counts[1] / 2; });
    if (!joinSurfaces(rest)) return;
    if (!addUp && liesFarOff) {
      refuse("{}:{}: this row counts {} and {} points, but {} follow; mend the counts, or remove them",
             fileName_, sections_[0].firstLine, counts[0], counts[1], rest.size());
    }
    if (addUp) points = std::move(rest);
  }

  const std::string& fileName_;
  std::vector<Section> sections_{1};
  std::optional<Columns> named_;
  std::optional<Columns> commented_;
  std::size_t count_ = 0;
  bool followsGap_ = false;
};

}  // namespace

std::vector<Vec3> parseVertices(const std::string& text, const std::string& fileName) {
  return VertexReader(fileName).read(text);
}

}  // namespace cfmax
