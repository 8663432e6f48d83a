#include "support/input/table.hpp"

#include <algorithm>
#include <filesystem>

#include "support/input/cells.hpp"
#include "support/input/numbers.hpp"
#include "support/input/roles.hpp"
#include "support/input/stamp.hpp"
#include "support/text.hpp"

namespace example {
namespace {

std::optional<std::size_t> column_with(const Layout& layout, Role role) {
  for (std::size_t j = 0; j < layout.names.size(); ++j) {
    if (role_of(layout.names[j]) == role && layout.kinds[j] != Kind::empty) return j;
  }
  return {};
}

}  // namespace

Table::Table(const Source& source)
    : reader_(std::make_unique<RowReader>(source)), cells_(std::make_unique<CellReader>(*reader_)) {
  const auto require_room = [&](std::uintmax_t bytes) {
    if (bytes <= limits::table_bytes) return;
    throw InputError(
        source.path, reader_->line(),
        "the table is larger than the limit of " + counted(limits::table_bytes, "byte"));
  };
  std::error_code unknown;
  if (const auto size = std::filesystem::file_size(source.path, unknown); !unknown)
    require_room(size);
  while (reader_->next()) {
    for (std::size_t j = 0; j < columns(); ++j) {
      cells_->observe(reader_->cells()[j], j);
      text_ += reader_->cells()[j];
      ends_.push_back(static_cast<std::uint32_t>(text_.size()));
    }
    lines_.push_back(reader_->line());
    require_room(text_.size() + 4 * ends_.size() + 8 * lines_.size());
  }
  if (lines_.empty()) throw InputError(source.path, reader_->line(), "there are no rows of data");
}

Table::~Table() = default;

const Source& Table::source() const { return reader_->source(); }
const Layout& Table::layout() const { return reader_->layout(); }
Warnings& Table::warnings() const { return reader_->warnings; }
std::string Table::name(std::size_t column) const { return reader_->name(column); }

std::size_t Table::column(const std::string& wanted, const std::string& flag) const {
  return reader_->column(wanted, flag);
}

std::string_view Table::text(std::size_t row, std::size_t column) const {
  const std::size_t cell = row * columns() + column;
  return std::string_view(text_).substr(ends_[cell], ends_[cell + 1] - ends_[cell]);
}

std::vector<std::string> Table::texts(std::size_t column) const {
  std::vector<std::string> values(rows());
  for (std::size_t i = 0; i < rows(); ++i) values[i] = text(i, column);
  return values;
}

std::vector<Count> Table::counts(std::size_t column) const {
  std::vector<Count> values(rows());
  for (std::size_t i = 0; i < rows(); ++i)
    values[i] = cells_->count(text(i, column), line(i), column);
  return values;
}

std::vector<double> Table::reals(std::size_t column) const {
  std::vector<double> values(rows());
  for (std::size_t i = 0; i < rows(); ++i)
    values[i] = cells_->real(text(i, column), line(i), column);
  return values;
}

// Half of the cells suffice: a few bad ones must be reported, not lead to the next column.
bool Table::holds_counts(std::size_t column) const {
  std::size_t present = 0;
  std::size_t whole = 0;
  for (std::size_t i = 0; i < rows() && present < 10'000; ++i) {
    if (cells_->is_missing(text(i, column))) continue;
    ++present;
    whole += cells_->may_be_count(text(i, column), column) ? 1U : 0U;
  }
  return present > 0 && 2 * whole >= present;
}

// Whether the column numbers the rows, upward or downward.
bool Table::counts_rows(std::size_t column) const {
  const auto at = [&](std::size_t i) { return read_number(text(i, column)).point; };
  if (rows() < 5 || std::abs(at(1) - at(0)) != 1) return false;
  for (std::size_t i = 2; i < rows(); ++i) {
    if (at(i) - at(i - 1) != at(1) - at(0)) return false;
  }
  return true;
}

// A column of zeros and ones, such as a holiday flag, gives way to one that is named "count".
std::size_t Table::unless_indicator(std::size_t column) const {
  for (std::size_t i = 0; i < rows(); ++i) {
    if (read_number(text(i, column)).point > 1) return column;
  }
  for (std::size_t j = column; j < columns(); ++j) {
    const std::string key = name_key(name(j));
    if (key == "count" || key == "counts" || key == "cnt") return j;
  }
  return column;
}

std::optional<std::size_t> Table::count_column() const {
  if (!source().column.empty()) return column(source().column);
  const std::optional<std::size_t> dated = find_date_column(*reader_);
  const bool has_header = layout().header_line > 0;
  std::optional<std::size_t> last_resort;
  for (std::size_t j = 0; j < columns(); ++j) {
    const std::string& title = layout().names[j];
    const bool unnamed_index = has_header && j == 0 && columns() > 1 && title.empty();
    if (j == dated || unnamed_index || (columns() > 1 && role_of(title) != Role::other)) continue;
    if (!holds_counts(j)) {
      if (kind(j) == Kind::number || (kind(j) == Kind::empty && !title.empty())) {
        warnings().add("skipped", line(0),
                       quote(name(j)) +
                           " is passed over, as it does not hold counts (--column overrules this)");
      }
      continue;
    }
    if (!counts_rows(j) || (dated && j > dated)) return unless_indicator(j);
    if (!last_resort) last_resort = j;
  }
  return last_resort;
}

std::optional<Dates> Table::dates_from_parts(Rows kind) const {
  std::optional<std::size_t> year = column_with(layout(), Role::year);
  if (!source().date_column.empty()) year = column(source().date_column, "--date-column");
  const auto is_year = [&](std::size_t j) {
    const double first = read_number(text(0, j)).point;
    const double middle = read_number(text(rows() / 2, j)).point;
    return (first >= 1000 && first < 3000) || (middle >= 1000 && middle < 3000);
  };
  if (!year && layout().header_line == 0 && columns() > 1 && is_year(0) && counts_rows(0)) year = 0;
  if (!year || !is_year(*year) || columns() == 1) return {};

  const auto month = column_with(layout(), Role::month);
  const auto day = column_with(layout(), Role::day);
  const auto quarter = column_with(layout(), Role::quarter);
  const auto week = column_with(layout(), Role::week);
  const auto part = [&](std::size_t i, std::size_t j) {
    const double value = read_number(text(i, j)).point;  // 2020.0 is a year too
    return value >= 0 ? number(value, 12) : std::string(text(i, j));
  };
  const auto written = [&](std::size_t i) {
    std::string date = part(i, *year);
    if (month) date += "-" + part(i, *month);
    if (month && day && this->kind(*day) == Kind::number) return date + "-" + part(i, *day);
    if (week) return part(i, *year) + (is_number(text(i, *week)) ? "-W" : "-") + part(i, *week);
    if (quarter && !month) date += (is_number(text(i, *quarter)) ? "-Q" : "-") + part(i, *quarter);
    return date;
  };
  return read_dates(lines_, written, kind, source(), warnings());
}

// A time beside dates that never repeat is a remark, such as when the day's count was taken.
void Table::add_hours(Dates& dates, Rows kind) const {
  std::vector<Time> sorted = dates.times;
  std::sort(sorted.begin(), sorted.end());
  if (kind != Rows::events && std::adjacent_find(sorted.begin(), sorted.end()) == sorted.end())
    return;
  const auto& kinds = layout().kinds;
  const auto clock =
      static_cast<std::size_t>(std::find(kinds.begin(), kinds.end(), Kind::clock) - kinds.begin());
  const std::size_t j =
      clock < columns() ? clock : column_with(layout(), Role::hour).value_or(clock);
  if (j == columns()) return;

  std::vector<Time> clocks;
  for (std::size_t i = 0; i < rows(); ++i) {
    const double hour = read_number(text(i, j)).point;
    const auto time = parse_clock(hour >= 0 ? number(hour, 12) + ":00" : std::string(text(i, j)));
    if (!time) {
      throw InputError(source().path, line(i),
                       quote(text(i, j)) + " in " + quote(name(j)) + " is not a time of day");
    }
    clocks.push_back(*time);
  }
  const auto [first, last] = std::minmax_element(clocks.begin(), clocks.end());
  const Time shift = j != clock && *first > 0 && *last == one_day ? one_hour : 0;  // hours 1 to 24
  dates.precision = Precision::minute;
  for (std::size_t i = 0; i < rows(); ++i) {
    dates.times[i] += clocks[i] - shift;
    if (clocks[i] % 60 != 0) dates.precision = Precision::second;
  }
}

std::optional<Dates> Table::dates(Rows kind) const {
  const std::optional<std::size_t> j = find_date_column(*reader_);
  std::optional<Dates> dates;
  if (!j || role_of(name(*j)) == Role::year) dates = dates_from_parts(kind);
  if (j && !dates) {
    dates = read_dates(
        lines_, [&](std::size_t i) { return std::string(text(i, *j)); }, kind, source(),
        warnings());
  }
  if (dates && dates->precision == Precision::day) add_hours(*dates, kind);
  return dates;
}

}  // namespace example
