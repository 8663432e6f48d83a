#include "support/input/cells.hpp"

namespace example {

CellReader::CellReader(RowReader& rows)
    : rows_(rows), column_marks_(rows.columns(), unknown), has_unmarked_(rows.columns()) {
  for (const auto& cells : rows.layout().sample) {
    for (std::size_t j = 0; j < cells.size(); ++j) observe(cells[j], j);
  }
}

void CellReader::observe(std::string_view text, std::size_t column) {
  if (rows_.layout().kinds[column] == Kind::text) return;
  if (text.find_first_of(".,") == std::string_view::npos) {
    has_unmarked_[column] = has_unmarked_[column] || is_number(text);
    return;
  }
  const Readings readings = read_number(text);
  if (std::isnan(readings.point) == std::isnan(readings.comma)) return;
  column_marks_[column] |= std::isnan(readings.comma) ? point : comma;
  file_marks_ |= column_marks_[column];
}

unsigned CellReader::mark(std::size_t column) const {
  if (!rows_.source().decimal.empty()) return rows_.source().decimal == "point" ? point : comma;
  return column_marks_[column] != unknown ? column_marks_[column] : file_marks_;
}

// Comma-separated files usually have decimal points. But beside a count of 987, 1.000 may be 1000.
bool CellReader::point_by_custom(std::size_t column) const {
  return rows_.layout().delimiter == ',' && !has_unmarked_[column];
}

bool CellReader::is_missing(std::string_view text) const {
  const auto& marks = rows_.source().missing_marks;
  return is_missing_mark(text) || std::ranges::any_of(marks, [&](const std::string& own) {
           return text == own || read_number(text).either() == read_number(own).point;
         });
}

void CellReader::refuse(std::string_view text, std::int64_t line, std::size_t column,
                        const std::string& cause) const {
  rows_.refuse(line, quote(text), " in ", quote(rows_.name(column)), " ", cause);
}

double CellReader::value(std::string_view text, std::int64_t line, std::size_t column,
                         bool for_count) const {
  const auto [with_point, with_comma] = read_number(text);
  if (std::isnan(with_point) && std::isnan(with_comma))
    refuse(text, line, column,
           "is not a number; correct it, or if it marks a gap give --missing " + shell_word(text));
  if (const std::string& given = rows_.source().decimal; !given.empty()) {
    const double chosen = given == "point" ? with_point : with_comma;
    if (std::isnan(chosen)) refuse(text, line, column, "is not a number with --decimal " + given);
    return chosen;
  }
  if (std::isnan(with_comma) || with_point == with_comma) return with_point;
  if (std::isnan(with_point)) return with_comma;

  const unsigned seen = mark(column);
  const char delimiter = rows_.layout().delimiter;
  const bool has_comma = text.find(',') != std::string_view::npos;
  const bool customary = for_count ? point_by_custom(column) : delimiter == ',';
  if (seen == point) return with_point;
  if (seen == comma) return with_comma;
  const auto with_remark = [&](double chosen) {
    if (!rows_.warnings.has("decimal"))
      rows_.warn("decimal", line, quote(text), " is read as ", number(chosen, 7),
                 " (--decimal overrules this)");
    return chosen;
  };
  if (seen == unknown && customary && !has_comma)
    return for_count ? with_remark(with_point) : with_point;
  // Semicolons go with decimal commas, and other delimiters with decimal points.
  if (seen == unknown && (for_count || delimiter == ',') && has_comma == (delimiter != ';'))
    return with_remark(has_comma ? with_point : with_comma);
  refuse(text, line, column,
         "could be " + number(with_point, 7) + " or " + number(with_comma, 7) +
             "; give --decimal point or --decimal comma");
}

Count CellReader::count(std::string_view text, std::int64_t line, std::size_t column) const {
  const Source& source = rows_.source();
  if (const Count plain = plain_digits(text); plain >= 0 && source.missing_marks.empty())
    return plain;
  if (is_missing(text)) return missing;
  const double x = value(text, line, column, true);
  if (x < 0 && source.negatives.empty())
    refuse(text, line, column,
           "is negative; for all such values give --negatives missing, --negatives zero or "
           "--negatives net (returns), or for this one --missing=" +
               number(x, 12));
  if (x < 0 && source.negatives != "net") return source.negatives == "zero" ? 0 : missing;
  if (std::abs(x) > static_cast<double>(limits::count))
    refuse(text, line, column, "is above the limit of " + grouped(limits::count));
  if (x == std::floor(x) || source.round) return std::llround(x);
  const auto [with_point, with_comma] = read_number(text);
  const bool two_readings = with_point != with_comma && with_point + with_comma > 0;
  const std::string other_mark = x == with_point ? "--decimal comma" : "--decimal point";
  refuse(text, line, column,
         "is not whole; correct it, or give " + (two_readings ? other_mark : "--round"));
}

double CellReader::real(std::string_view text, std::int64_t line, std::size_t column) const {
  if (is_missing(text)) return std::nan("");
  if (text[0] > '9') {
    const std::string word = name_key(text);
    if (word == "true" || word == "yes") return 1;
    if (word == "false" || word == "no") return 0;
  }
  return value(text, line, column, false);
}

bool CellReader::may_be_count(std::string_view text, std::size_t column) const {
  const auto whole = [](double x) { return x >= 0 && x == std::floor(x); };
  const Readings readings = read_number(text);
  if (std::isnan(readings.point) || std::isnan(readings.comma))
    return whole(readings.point) || whole(readings.comma);
  const bool customary = point_by_custom(column) && text.find(',') == std::string_view::npos;
  const unsigned seen = mark(column) == unknown && customary ? point : mark(column);
  return (seen != comma && whole(readings.point)) || (seen != point && whole(readings.comma));
}

}  // namespace example
