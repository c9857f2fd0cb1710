#include "problem/material_file.hpp"
#include "problem/table_heading.hpp"
#include "problem/table_row.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

class SpectralTableReader {
 public:
  explicit SpectralTableReader(const std::string& fileName) : fileName_(fileName) {}

  OpticalData read(const std::string& text) {
    int line = 0;
    for (const std::string& row : split(plainPunctuation(text), '\n')) take(++line, row);
    if (count_ == 0) refuseHeading();
    std::array<OpticalCurve, 2> curves;
    for (int part = 0; part < 2; ++part)
      curves[part] = OpticalCurve::through(sources_[part].quantity, rows_[part]);
    OpticalData data(fileName_, curves[0], curves[1]);
    if (rows_[1].empty() && !sources_[1].name.empty())
      data.doubts.push_back(
          fmt::format(R"x(its column "{}" is empty, so the medium has no loss; fill or remove it)x",
                      excerpt(sources_[1].name)));
    else if (rows_[1].empty() && !unknown_.empty())
      data.doubts.push_back(fmt::format(
          R"x(its column "{}" is not read, so the medium has no loss; name that column as docs/materials.md does, or remove it)x",
          excerpt(unknown_)));
    if (2 * curves[0].rows.size() <= rows_[0].size() && heading_.value().columns.size() > curves_.size() + 1)
      data.doubts.emplace_back(
          "it has each wavelength several times, and their mean is taken; keep the rows of one sample and "
          "one temperature");
    return data;
  }

 private:
  [[noreturn]] void refuseHeading() const {
    constexpr std::string_view example = R"x("wavelength (nm), n, k" or "frequency (GHz), Dk, Df")x";
    if (heading_ || !hasNumbers_)
      refuse("{}: has no rows of numbers under a heading such as {}; add those", fileName_, example);
    if (title_.empty())
      refuse("{}: its numbers must stand under a heading such as {}; add one", fileName_, example);
    refuse(
        R"x({}:{}: the columns "{}" are not known as a wavelength or frequency and an index or permittivity; put the numbers under a heading such as {})x",
        fileName_, titleLine_, excerpt(title_), example);
  }

  [[noreturn]] void refuseRow(int line, std::string_view row) const {
    refuse("{}:{}: expected a number under each of {}, got \"{}\"; mend or remove that row", fileName_, line,
           excerpt(join(heading_.value().names())), excerpt(row));
  }

  void take(int line, const std::string& whole) {
    const std::string_view row =
        trim(whole).starts_with('%') || trim(whole).starts_with('!') ? "" : withoutComment(whole);
    const bool isEmpty = row.find_first_not_of(",;| \t\"") == std::string_view::npos;
    if (isEmpty && count_ > 0) return;
    const bool isData = !isEmpty && looksLikeData(row);
    if (isData && heading_ && takeNumbers(line, row)) return;
    hasNumbers_ = hasNumbers_ || isData;
    // NumPy writes the heading as a comment. A # before a separator names the rows' numbers.
    const bool isColumn = whole.starts_with("#,") || whole.starts_with("#;");
    const std::string text =
        isColumn ? whole : whole.substr(std::min(whole.size(), whole.find_first_not_of("#%! ")));
    if (!hasNumbers_ && !isEmpty) std::tie(title_, titleLine_) = std::pair(text, line);
    if (isData && !heading_ && row.find_first_not_of("0123456789+-.eE,;| \t\"") == std::string_view::npos)
      return;
    if (auto heading = TableHeading::in(text, line);
        heading && !(isEmpty && heading_ && heading_->hasUnit() && !heading->hasUnit())) {
      heading_ = std::move(heading);
      curves_.clear();
      shortRow_.reset();
    } else if (heading_ && curves_.empty() && !isData && (!isEmpty || !heading_->hasUnit())) {
      heading_->addUnits(text);
    } else if (!isEmpty && (count_ > 0 || (heading_ && isData))) {
      refuseRow(line, row);
    }
  }

  /// A heading is taken at its word only once numbers follow it, since a title may look like one.
  void openBlock() {
    const TableHeading& heading = heading_.value();
    curves_ = heading.curves(fileName_);
    for (const TableCurve& curve : curves_) {
      const TableColumn& column = heading.columns[curve.values];
      TableColumn& source = sources_[isLoss(column.quantity) ? 1 : 0];
      if (!source.name.empty() && lowercase(source.name) != lowercase(column.name))
        refuse(R"x({}:{}: the column "{}" is ambiguous after "{}"; keep the rows of one material alone)x",
               fileName_, heading.line, excerpt(column.name), excerpt(source.name));
      source = column;
    }
    const auto unknown = std::ranges::find(heading.columns, ColumnRole::Unknown, &TableColumn::role);
    if (unknown != heading.columns.end()) unknown_ = unknown->name;
  }

  bool takeNumbers(int line, std::string_view row) {
    for (const char separator : tableSeparators) {
      const std::vector<std::string> fields = fieldsOf(row, separator, true);
      const auto isNumber = [](const std::string& field) { return numberInField(field).has_value(); };
      if (fields.size() > heading_.value().columns.size() || std::ranges::count_if(fields, isNumber) < 2 ||
          (separator != ',' && fields[0].ends_with(',')))
        continue;
      if (curves_.empty()) openBlock();
      if (!takeFields(fields, separator != ' ')) continue;
      // Rows may stop short where the last curve has ended. Among whole ones, any cell may be what is
      // missing.
      const auto cells = static_cast<std::size_t>(std::ranges::count(row, separator)) + 1;
      const std::size_t last = std::ranges::max(curves_, {}, &TableCurve::values).values;
      if (cells <= last && !shortRow_) shortRow_.emplace(line, row);
      if (fields.size() > last && shortRow_) refuseRow(shortRow_->first, shortRow_->second);
      return true;
    }
    return false;
  }

  /// A curve that is shorter than the other leaves its cells empty.
  bool takeFields(const std::vector<std::string>& fields, bool showsEmptyCells) {
    const std::vector<TableColumn>& columns = heading_.value().columns;
    const auto at = [&](std::size_t column) {
      return column < fields.size() ? numberInField(fields[column]).value_or(NAN) : NAN;
    };
    std::array<std::optional<std::array<double, 2>>, 2> points;
    for (const auto& [axis, values] : curves_) {
      if (showsEmptyCells && (values >= fields.size() || fields[values].empty())) continue;
      if (!(at(axis) > 0) || !std::isfinite(at(axis) + at(values))) return false;
      points[isLoss(columns[values].quantity) ? 1 : 0] = {
          columns[axis].scale * (columns[axis].isInverse ? 1 / at(axis) : at(axis)),
          columns[values].scale * at(values)};
    }
    if (!points[0] && !points[1]) return false;
    if (count_++ == maxMaterialRows)
      refuse("{}: has more than the limit of {} rows", fileName_, maxMaterialRows);
    for (int part = 0; part < 2; ++part) {
      if (const auto& point = points[part]) rows_[part].push_back(*point);
    }
    return true;
  }

  const std::string& fileName_;
  std::optional<TableHeading> heading_;
  /// Of the heading; empty until numbers have followed it.
  std::vector<TableCurve> curves_;
  /// Of the refraction and of the loss: the column, and its rows.
  std::array<TableColumn, 2> sources_{};
  std::array<std::vector<std::array<double, 2>>, 2> rows_;
  std::size_t count_ = 0;
  /// The line and text of the first row under the heading that has too few cells.
  std::optional<std::pair<int, std::string>> shortRow_;
  /// The name of a column that might have held the loss.
  std::string unknown_;
  /// The last text above the first numbers.
  std::string title_;
  int titleLine_ = 0;
  bool hasNumbers_ = false;
};

}  // namespace

OpticalData parseMaterialTable(const std::string& text, const std::string& fileName) {
  return SpectralTableReader(fileName).read(text);
}

}  // namespace cfmax
