// Finds the columns that hold a file's time.

#include "support/input/timing.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <map>
#include <set>

#include "support/input/numbers.hpp"
#include "support/input/stamp.hpp"
#include "support/text.hpp"

namespace example {
namespace {

using Across = Timing::Across;

// The whole numbers that a column starts with, without gaps; none if it holds anything else.
std::vector<Time> whole_numbers(const Layout& layout, std::size_t column) {
  std::vector<Time> values;
  for (const auto& cells : layout.sample) {
    const double value = read_number(cells[column]).point;
    if (value == std::floor(value) && std::abs(value) < 1e15) {
      values.push_back(std::llround(value));
    } else if (&cells != &layout.sample.back()) {  // which may be a total
      return {};
    }
  }
  return values;
}

bool is_monotone(const std::vector<Time>& values) {
  const auto always = [&](auto order) {
    return std::adjacent_find(values.begin(), values.end(), std::not_fn(order)) == values.end();
  };
  return always(std::less()) || always(std::greater());
}

// Whether the values change so often, and then mostly by one, as the parts of dates do.
bool ticks(const std::vector<Time>& values, int least) {
  int changes = 0;
  int ones = 0;
  for (std::size_t i = 1; i < values.size(); ++i) {
    changes += values[i] != values[i - 1] ? 1 : 0;
    ones += std::abs(values[i] - values[i - 1]) == 1 ? 1 : 0;
  }
  return changes >= least && 3 * ones >= 2 * changes;
}

// 2020, 2020.0, FY2020 or 2020/21.
bool is_year(const std::string& text) {
  if (const double value = read_number(text).point; value >= 0)
    return value >= 1000 && value < 3000;
  const std::optional<Stamp> stamp = parse_stamp(text, true);
  return stamp && (stamp->precision == Precision::year ||
                   (stamp->pair && stamp->month == (stamp->year + 1) % 100));
}

bool holds_years(const Layout& layout, std::size_t column) {
  return is_year(layout.sample[0][column]) ||
         is_year(layout.sample[layout.sample.size() / 2][column]);
}

// Whether a column of any name holds dates as 20200429, 202017 or a spreadsheet's day numbers.
// Counts can be of that size too, so the dates must be evenly spaced, or in order with times of
// day.
bool holds_bare_dates(const Layout& layout, std::size_t column) {
  std::vector<Time> times;
  bool timed = false;
  for (const auto& cells : layout.sample) {
    const auto stamp = parse_stamp(cells[column], true);
    if (!stamp || stamp->precision < Precision::month || stamp->year < 1950 || stamp->year > 2060)
      return false;
    const auto time = stamp->time(DateOrder::ymd);
    if (!time && !(stamp->pair && stamp->month == 53)) return false;
    timed = timed || stamp->clock != 0;
    if (time) times.push_back(*time);
  }
  const std::size_t digits = layout.sample[0][column].size();
  const bool ordered =
      std::is_sorted(times.begin(), times.end()) || std::is_sorted(times.rbegin(), times.rend());
  if (times.size() < 5) return false;
  if (timed) return ordered && digits > 9;
  if (column + 1 == layout.names.size()) return false;  // with nothing after them, they are counts
  if (digits == 6) return ticks(whole_numbers(layout, column), 4);
  return (ordered || digits == 8) && evenly_spaced(times) &&
         std::abs(times.back() - times.front()) < 32 * one_day * std::ssize(times);
}

std::optional<std::size_t> find_date_column(const RowReader& rows) {
  const Source& source = rows.source();
  if (!source.date_column.empty()) return rows.column(source.date_column, "--date-column");
  const Layout& layout = rows.layout();
  const auto dated = std::find(layout.kinds.begin(), layout.kinds.end(), Kind::date);
  if (dated != layout.kinds.end()) return static_cast<std::size_t>(dated - layout.kinds.begin());

  for (std::size_t j = 0; j < rows.columns(); ++j) {
    const Role role = role_of(layout.names[j]);
    const std::string& first = layout.sample[0][j];
    // Dates that cannot be read are an error, not a reason to go on without them.
    if (role == Role::date && layout.kinds[j] != Kind::clock) return j;
    if (is_period(role) && role != Role::year && first.size() >= 6 && parse_stamp(first, true))
      return j;
    if (role == Role::other && holds_bare_dates(layout, j) &&
        (source.column.empty() || rows.column(source.column) != j))
      return j;
  }
  return {};
}

std::optional<std::size_t> column_named(const Layout& layout, Role role) {
  for (std::size_t j = 0; j < layout.names.size(); ++j) {
    if (layout.kinds[j] != Kind::empty && role_of(layout.names[j]) == role) return j;
  }
  return {};
}

// A column that divides the years beside it, whatever its name: they repeat while it counts on.
std::optional<Timing::Part> part_beside(const Layout& layout, std::size_t year) {
  const std::size_t j = year + 1;
  std::set<std::string> years;
  for (const auto& cells : layout.sample) years.insert(cells[year]);
  if (j + 1 >= layout.names.size() || 2 * years.size() > layout.sample.size()) return {};
  if (month_of(lower_case(layout.sample[0][j])) > 0 &&
      month_of(lower_case(layout.sample.back()[j])) > 0)
    return Timing::Part{j, Role::month};
  const std::vector<Time> values = whole_numbers(layout, j);
  if (!ticks(values, 5) || hint_of(layout.names[j]) > Hint::none) return {};
  const auto [low, high] = std::minmax_element(values.begin(), values.end());
  // Shop 1, 2, 3 in each of some years is no part of the date, so the cycle must be a year's.
  if (*low < 1 || *high > 53 || (*high != 12 && *high < 52 && !is_period(role_of(layout.names[j]))))
    return {};
  return Timing::Part{j, *high == 4 ? Role::quarter : *high <= 12 ? Role::month : Role::week};
}

std::optional<std::size_t> find_year_column(const Layout& layout) {
  const auto named = column_named(layout, Role::year);
  if (named && holds_years(layout, *named)) return named;
  if (layout.header_line == 0 && holds_years(layout, 0) && is_monotone(whole_numbers(layout, 0)) &&
      ticks(whole_numbers(layout, 0), 4))
    return 0;
  for (std::size_t j = 0; j < layout.names.size(); ++j) {
    if (holds_years(layout, j) && ticks(whole_numbers(layout, j), 0) && part_beside(layout, j))
      return j;
  }
  return {};
}

std::vector<Timing::Part> parts_of_year(const Layout& layout, std::size_t year) {
  const Timing::Part first{year, Role::year};
  const auto month = column_named(layout, Role::month);
  const auto day = column_named(layout, Role::day);
  if (month && day && layout.kinds[*day] == Kind::number)
    return {first, {*month, Role::month}, {*day, Role::day}};
  for (const Role role : {Role::week, Role::month, Role::quarter}) {
    if (const auto j = column_named(layout, role)) return {first, {*j, role}};
  }
  if (const auto part = part_beside(layout, year)) return {first, *part};
  return {first};
}

std::vector<Timing::Part> find_parts(const RowReader& rows, Use use) {
  const Layout& layout = rows.layout();
  const std::optional<std::size_t> date = find_date_column(rows);
  const bool is_part =
      date && plain_digits(layout.sample[0][*date]) >= 0 && layout.sample[0][*date].size() < 3;
  std::optional<std::size_t> year = !date || is_part ? find_year_column(layout) : std::nullopt;
  if (date && is_year(layout.sample[0][*date]) && is_year(layout.sample.back()[*date]) &&
      (layout.kinds[*date] == Kind::number || role_of(layout.names[*date]) == Role::year))
    year = date;
  if (year && rows.columns() > 1) {
    const std::vector<Timing::Part> parts = parts_of_year(layout, *year);
    const auto is_given = [&](Timing::Part part) { return part.column == date; };
    if (!date || std::any_of(parts.begin(), parts.end(), is_given)) return parts;
  }
  if (date) return {{*date, Role::date}};
  // A column such as t or day numbers the steps. In a series it must only rise, or only fall.
  for (std::size_t j = 0; j < rows.columns() && rows.columns() > 1; ++j) {
    if (!is_period(role_of(layout.names[j]))) continue;
    if (use == Use::inventory) return {{j, Role::date}};
    const std::vector<Time> values = whole_numbers(layout, j);
    if (values.size() > 1 && is_monotone(values) &&
        (rows.source().column.empty() || rows.column(rows.source().column) != j))
      return {{j, Role::step}};
  }
  return {};
}

// The header's columns that may be steps of one kind, and the number in each name.
struct Run {
  std::vector<std::size_t> columns;
  std::vector<Time> numbers;

  void add(std::size_t column, Time number) {
    columns.push_back(column);
    numbers.push_back(number);
  }

  // Counts on where the numbers start again, as in W52, W1. False if they follow no order.
  bool unwrap(Time stride = 1) {
    if (is_monotone(numbers)) return true;
    const std::vector<Time> written = numbers;
    for (std::size_t k = 1; k < numbers.size(); ++k) {
      if (written[k] != written[k - 1] + stride && written[k] != 1) return false;
      numbers[k] = numbers[k - 1] + stride;
    }
    return true;
  }
};

// Labels such as "11:00-12:00PM" do not say which end is PM, so 24 columns in a row whose first
// numbers count the hours are the day's hours. Fewer columns need names that are times of day.
Run hour_columns(const RowReader& rows) {
  Run counted;
  Run timed;
  long first = 0;
  for (std::size_t j = 0; j < rows.columns(); ++j) {
    const std::string& name = rows.layout().names[j];
    const std::size_t digit = name.find_first_of("0123456789");
    if (digit == std::string::npos) continue;
    if (const auto clock = parse_clock(trim(name.substr(0, name.find('-'))))) timed.add(j, *clock);
    const std::string prefix = name_key(name.substr(0, digit));
    if (!prefix.empty() && prefix != "h" && role_of(prefix) != Role::hour) continue;
    const long hour = std::strtol(name.c_str() + digit, nullptr, 10);
    const Time size = std::ssize(counted.columns);
    if (size == 0) first = hour % 12;
    if (hour <= 24 && first <= 1 && hour % 12 == (first + size) % 12)
      counted.add(j, size * one_hour);
  }
  if (counted.columns.size() == 24) return counted;
  const auto odd =
      std::adjacent_find(timed.numbers.begin(), timed.numbers.end(), std::greater_equal());
  if (odd != timed.numbers.end()) {
    const std::size_t j = timed.columns[static_cast<std::size_t>(odd - timed.numbers.begin()) + 1];
    rows.refuse(rows.layout().header_line, "the columns are times of day, but " +
                                               quote(rows.name(j)) +
                                               " is out of order; write 24-hour times");
  }
  return timed.columns.size() > 1 ? timed : Run();
}

// The names of the header by their kind: dates, months' names, and d_1, d_2 under their stem "d".
struct Header {
  explicit Header(const Layout& layout) {
    std::map<std::string, Run> stems;
    for (std::size_t j = 0; j < layout.names.size(); ++j) {
      const std::string& name = layout.names[j];
      if (const auto stamp = parse_stamp(name, true)) dates.add(j, stamp->year);
      if (const int month = month_of(name_key(name)); month > 0) months.add(j, month);
      const std::size_t digits = name.find_last_not_of("0123456789") + 1;
      const Time number =
          layout.header_line > 0 ? plain_digits(name.substr(digits)) : static_cast<Time>(j);
      if (number < 0 || (layout.header_line == 0 && j == 0)) continue;
      std::string own = name_key(name.substr(0, digits));
      std::erase_if(own, [](char c) { return c == ' ' || (c >= '0' && c <= '9'); });
      stems[own].add(j, number);
      if (stems[own].columns.size() > stems[stem].columns.size()) stem = own;
    }
    numbered = stems[stem];
  }

  // The months from January of columns such as Jan, Feb or Q1, Q2, or none.
  Run months_of_year() const {
    Run run = months;
    const bool quarters = among(stem, "q|qtr|quarter") && numbered.columns.size() == 4;
    if (quarters || (among(stem.empty() ? "m" : stem, "m|month") && numbered.columns.size() == 12))
      run = numbered;
    if (run.columns.size() < 4 || !run.unwrap() ||
        std::max(run.numbers[0], run.numbers.back()) > 24)
      return {};
    for (Time& number : run.numbers) number = (number - 1) * (quarters ? 3 : 1);
    return run;
  }

  Run dates;
  Run months;
  Run numbered;
  std::string stem;
};

void set_steps(Timing& timing, Across across, const Run& run) {
  if (run.columns.empty()) return;
  timing.across = across;
  timing.steps = run.columns;
  timing.offsets = run.numbers;
  if (timing.wide()) timing.parts.clear();
}

// A row for each year and a column for each month, or the other way round.
void find_year_by_month(Timing& timing, const Layout& layout, const Header& header) {
  const Run months = header.months_of_year();
  if (timing.parts.size() == 1 && holds_years(layout, timing.parts[0].column)) {
    if (!months.columns.empty()) timing.parts[0].role = Role::year;
    return set_steps(timing, Across::months, months);
  }
  Run years = header.dates;
  const auto names_month = [](const auto& cells) { return month_of(name_key(cells[0])) > 0; };
  const auto is_plain_year = [&](std::size_t j) { return layout.names[j].size() == 4; };
  if (years.columns.size() < 2 ||
      std::count_if(layout.sample.begin(), layout.sample.end(), names_month) != 12 ||
      !std::all_of(years.columns.begin(), years.columns.end(), is_plain_year))
    return;
  timing.parts = {{0, Role::month}};
  timing.first_year = std::to_string(years.numbers[0]);
  for (Time& year : years.numbers) year = 12 * (year - header.dates.numbers[0]);
  set_steps(timing, Across::months, years);
}

void find_wide_steps(Timing& timing, const RowReader& rows, Header header, Use use) {
  const std::size_t dates = header.dates.columns.size();
  const bool dated = dates >= 2 && dates >= header.numbered.columns.size();
  if (use != Use::inventory) {
    if (dated && dates > 2 &&
        (timing.parts.empty() || kind_of(rows.name(header.dates.columns[0])) == Kind::date))
      set_steps(timing, Across::dates, header.dates);
    return;
  }
  if (dated && rows.source().date_column.empty())
    return set_steps(timing, Across::dates, header.dates);
  Run& run = header.months.columns.size() > header.numbered.columns.size() ? header.months
                                                                           : header.numbered;
  if (!timing.parts.empty() || run.columns.size() < 3) return;
  if (!run.unwrap()) {
    rows.refuse(rows.layout().header_line,
                "the columns from " + quote(rows.name(run.columns[0])) +
                    " on are not in order; sort them, or name them by their dates");
  }
  set_steps(timing, Across::numbers, run);
}

}  // namespace

bool Timing::uses(std::size_t column) const {
  return column == clock || std::binary_search(steps.begin(), steps.end(), column) ||
         std::any_of(parts.begin(), parts.end(), [=](Part part) { return part.column == column; });
}

Timing find_timing(const RowReader& rows, Use use) {
  const Layout& layout = rows.layout();
  const Header header(layout);
  Timing timing;
  timing.parts = find_parts(rows, use);
  const bool one_column = !rows.source().column.empty() || rows.source().count_rows;
  if (!one_column) find_year_by_month(timing, layout, header);
  if (!one_column && timing.steps.empty() && use != Use::inventory)
    set_steps(timing, Across::hours, hour_columns(rows));
  if (timing.steps.empty() && (!one_column || use == Use::inventory))
    find_wide_steps(timing, rows, header, use);
  if (timing.parts.empty() || timing.numbered() || !timing.steps.empty()) return timing;
  const auto clock = std::find(layout.kinds.begin(), layout.kinds.end(), Kind::clock);
  const std::optional<std::size_t> j = clock != layout.kinds.end()
                                           ? static_cast<std::size_t>(clock - layout.kinds.begin())
                                           : column_named(layout, Role::hour);
  if (j && !timing.uses(*j)) timing.clock = j;
  return timing;
}

}  // namespace example
