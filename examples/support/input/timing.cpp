#include "support/input/timing.hpp"

#include "support/input/stamp.hpp"

namespace example {
namespace {

using Across = Timing::Across;

Numbers first_numbers(const Layout& layout, std::size_t column) {
  Numbers numbers;
  for (const auto& cells : layout.sample) numbers.add(read_number(cells[column]).point);
  return numbers;
}

// 2020, 2020.0, FY2020 or 2020/21.
bool is_year(const std::string& text) {
  if (const double x = read_number(text).point; x >= 0) return x >= earliest_year && x < 3000;
  const std::optional<Stamp> stamp = parse_stamp(text, true);
  return stamp && (stamp->precision == Precision::year || stamp->may_be_fiscal());
}

bool holds_years(const Layout& layout, std::size_t j) {
  return is_year(layout.sample[0][j]) || is_year(layout.sample[layout.sample.size() / 2][j]);
}

bool holds_months(const Layout& layout, std::size_t j) {
  const auto is_month = [=](const auto& cells) { return month_of(name_key(cells[j])) > 0; };
  return 2 * std::ranges::count_if(layout.sample, is_month) > std::ssize(layout.sample);
}

// The real dates that these columns of the first rows spell. There are none if a row is no date of
// that precision, or lies outside the years that data are likely from.
std::vector<Time> first_dates(const Layout& layout, const Columns& parts, Precision least) {
  constexpr int first_year = 1950;
  constexpr int last_year = 2060;
  std::vector<Time> times;
  for (const auto& cells : layout.sample) {
    std::string text = cells[parts[0]];
    for (std::size_t k = 1; k < parts.size(); ++k) text += '-' + cells[parts[k]];
    const auto stamp = parse_stamp(text, true);
    if (!stamp || stamp->precision < least || stamp->year < first_year || stamp->year > last_year)
      return {};
    if (const auto time = stamp->time(DateOrder::ymd)) times.push_back(*time);
  }
  return times;
}

// Whether a column of any name holds dates as 20200429, 202017 or a spreadsheet's day numbers.
// Counts can be of that size too, so the dates must be evenly spaced, or in order and timed.
bool holds_bare_dates(const Layout& layout, std::size_t j) {
  const std::vector<Time> times = first_dates(layout, {j}, Precision::month);
  const std::size_t digits = layout.sample[0][j].size();
  const bool ordered =
      std::ranges::is_sorted(times) || std::ranges::is_sorted(times, std::greater());
  const bool timed = std::ranges::any_of(times, [](Time time) { return time % one_day != 0; });
  constexpr std::size_t least_dates = 5;  // and nine tenths of the rows
  if (times.size() < least_dates || 10 * times.size() < 9 * layout.sample.size()) return false;
  if (timed) return ordered && digits > 9;
  if (j + 1 == layout.names.size()) return false;  // with nothing after them, they are the counts
  if (digits == 6) return first_numbers(layout, j).ticks(Numbers::counter_ticks);
  return (ordered || digits == 8) && evenly_spaced(times) &&
         std::abs(times.back() - times.front()) <
             32 * one_day * std::ssize(times);  // monthly at most
}

// Whether a column holds the dates of several series, which need not be evenly spaced. Two of three
// signs must tell them from counts and codes: repeats, a month in the digits, a period in the name.
bool holds_shared_dates(const Layout& layout, std::size_t j) {
  const std::vector<Time> times = first_dates(layout, {j}, Precision::year);
  const bool repeat = 2 * std::set(times.begin(), times.end()).size() <= times.size();
  const std::size_t digits = layout.sample[0][j].size();
  const bool monthly = (digits == 6 || digits == 8) && j + 1 < layout.names.size();
  return times.size() == layout.sample.size() && layout.roles[j] == Role::other &&
         (names_period(layout.names[j]) ? repeat || monthly : repeat && monthly);
}

bool is_given_count(const RowReader& rows, std::size_t j) {
  return !rows.source().column.empty() && rows.column(rows.source().column) == j;
}

std::optional<std::size_t> find_date_column(const RowReader& rows) {
  const Layout& layout = rows.layout();
  if (const auto dated = index_of(layout.kinds, Kind::date)) return dated;
  for (std::size_t j = 0; j < rows.columns(); ++j) {
    const Role role = layout.roles[j];
    const std::string& first = layout.sample[0][j];
    // Dates that cannot be read are an error, not a reason to go on without them.
    if (role == Role::date && layout.kinds[j] != Kind::clock) return j;
    if (is_period(role) && first.size() >= 6 && parse_stamp(first, true)) return j;
    if (role != Role::index && holds_bare_dates(layout, j) && !is_given_count(rows, j)) return j;
  }
  return {};
}

// Whether the column after the years holds quarters, months or weeks. Unless its name tells, its
// numbers must reach 12, 52 or 53, so that shops 1, 2, 3 in each year are not taken for months.
Role part_beside(const Layout& layout, std::size_t year) {
  const std::size_t j = year + 1;
  const Numbers years = first_numbers(layout, year);
  if (j + 1 >= layout.names.size() || 2 * years.changes() > std::ssize(layout.sample)) return {};
  if (holds_months(layout, j)) return Role::month;
  const Numbers parts = first_numbers(layout, j);
  if (!parts.ticks(Numbers::part_ticks) || parts.low < 1 || parts.high > 53) return {};
  if (names_weeks(layout.names[j])) return Role::week;
  if (name_words(layout.names[j]).ends_with("month")) return Role::month;
  if (parts.high != 12 && parts.high < 52 && !is_period(layout.roles[j])) return {};
  return parts.high == 4 ? Role::quarter : parts.high <= 12 ? Role::month : Role::week;
}

std::optional<std::size_t> find_year_column(const Layout& layout) {
  const auto named = index_of(layout.roles, Role::year);
  if (named && holds_years(layout, *named)) return named;
  for (std::size_t j = 0; j < layout.names.size(); ++j) {
    if (!holds_years(layout, j)) continue;
    const Numbers years = first_numbers(layout, j);
    if (layout.header_line == 0 && j == 0 && years.ticks(Numbers::counter_ticks) && years.one_way())
      return j;
    if (years.ticks(0) && part_beside(layout, j) != Role::other) return j;
  }
  return {};
}

// Whether a column holds days of the month. Unless its name tells, they must run on from one month
// into the next, so that shops 1, 2, 3 in each month are not taken for days.
bool holds_days(const Layout& layout, std::size_t year, std::size_t month, std::size_t j) {
  if (layout.roles[j] == Role::day && layout.kinds[j] == Kind::number) return true;
  const Numbers days = first_numbers(layout, j);
  if (j == month || days.size == 0 || days.low < 1 || days.high > 31) return false;
  const bool named = has_word(name_words(layout.names[j]), "day|date|dom|dd|d|dia");
  const std::vector<Time> times = first_dates(layout, {year, month, j}, Precision::day);
  return layout.roles[j] == Role::date ||
         (named && days.ticks(Numbers::part_ticks) && days.high > 7) ||
         (days.falls > 0 && days.high >= 28 && times.size() == layout.sample.size() &&
          evenly_spaced(times));
}

Timing parts_of_year(const Layout& layout, std::size_t year) {
  auto month = index_of(layout.roles, Role::month);
  if (!month && part_beside(layout, year) == Role::month) month = year + 1;
  for (std::size_t j = 0; month && j < layout.names.size(); ++j) {
    if (holds_days(layout, year, *month, j))
      return {{year, *month, j}, {Role::year, Role::month, Role::day}};
  }
  for (const Role role : {Role::week, Role::month, Role::quarter}) {
    const auto j = index_of(layout.roles, role);
    if (j && j != year && layout.kinds[*j] != Kind::empty) return {{year, *j}, {Role::year, role}};
  }
  const Role role = part_beside(layout, year);
  return role == Role::other ? Timing{{year}, {Role::year}}
                             : Timing{{year, year + 1}, {Role::year, role}};
}

// The columns of --date-column: a date or its parts, and perhaps then the time of day.
Timing given_parts(const RowReader& rows, Columns parts) {
  const Layout& layout = rows.layout();
  const auto role = [&](std::size_t j) { return layout.roles[j]; };
  if (std::ranges::all_of(parts, is_period, role)) std::ranges::sort(parts, {}, role);
  const bool years = holds_years(layout, parts[0]);
  if (parts.size() > (years ? 4 : 2) || !parse_stamp(layout.sample[0][parts[0]], true))
    rows.refuse(0, "--date-column takes a list like date,time or year,week or year,month,day,hour");
  const auto clock = parts.size() == (years ? 4 : 2) ? std::optional(parts.back()) : std::nullopt;
  if (clock) parts.pop_back();
  if (parts.size() == 1) return {parts, {Role::date}, clock};
  if (parts.size() == 3) return {parts, {Role::year, Role::month, Role::day}, clock};
  const bool weeks =
      first_numbers(layout, parts[1]).high > 12 || names_weeks(layout.names[parts[1]]);
  const bool quarters = role(parts[1]) == Role::quarter || rows.source().step == "quarter";
  return {parts, {Role::year, weeks ? Role::week : quarters ? Role::quarter : Role::month}};
}

Timing find_row_dates(const RowReader& rows, Use use) {
  const Layout& layout = rows.layout();
  const Columns given = rows.listed(rows.source().date_column, "--date-column");
  if (given.size() > 1) return given_parts(rows, given);
  const std::optional<std::size_t> date = given.empty() ? find_date_column(rows) : given[0];
  const bool years =
      date && is_year(layout.sample[0][*date]) && is_year(layout.sample.back()[*date]);
  const auto year = years ? date : find_year_column(layout);
  if (year && rows.columns() > 1) {
    Timing parts = parts_of_year(layout, *year);
    if (!date || (contains(parts.date, *date) && (years || layout.sample[0][*date].size() < 4)))
      return parts;
  }
  if (date) return {{*date}, {Role::date}};
  // A column such as t or day numbers the steps. In a series it must only rise, or only fall.
  for (std::size_t j = 0; j < rows.columns() && rows.columns() > 1; ++j) {
    if (!is_period(layout.roles[j]) || is_given_count(rows, j)) continue;
    if (use == Use::inventory) return {{j}, {Role::date}};
    if (first_numbers(layout, j).one_way()) return {{j}, {Role::step}};
  }
  return {};
}

// Columns that may be steps of one kind.
struct Steps {
  Columns columns;
  std::vector<std::string> labels;

  void add(std::size_t column, const std::string& label) {
    columns.push_back(column);
    labels.push_back(label);
  }
};

// Labels such as "11:00-12:00PM" do not say which end is PM, so 24 columns in a row whose first
// numbers count the hours are the day's hours. Fewer columns need names that are times of day.
Steps hour_columns(const RowReader& rows) {
  Steps counted;
  Steps timed;
  long first = 0;
  for (std::size_t j = 0; j < rows.columns(); ++j) {
    const std::string& name = rows.layout().names[j];
    const std::string start(trim(name.substr(0, name.find('-'))));
    if (parse_clock(start)) timed.add(j, start);
    const std::size_t digit = name.find_first_of("0123456789");
    const std::string prefix = name_key(name.substr(0, digit));
    if (digit > name.size() || !(prefix.empty() || prefix == "h" || role_of(prefix) == Role::hour))
      continue;
    const long hour = std::strtol(name.c_str() + digit, nullptr, 10);
    const auto size = std::ssize(counted.columns);
    if (size == 0) first = hour % 12;
    if (hour <= 24 && first <= 1 && hour % 12 == (first + size) % 12)
      counted.add(j, std::to_string(size));
  }
  if (counted.columns.size() == 24) return counted;
  const auto odd = std::ranges::adjacent_find(timed.labels, std::greater_equal(), parse_clock);
  if (odd == timed.labels.end()) return timed;
  rows.refuse(rows.layout().header_line, "the columns are times of day, but ", quote(odd[1]),
              " is out of order; write 24-hour times");
}

// The largest group of like column names, and its kind: "dates", "months", or "d" for d_1, d_2.
std::pair<std::string, Steps> longest_run(const Layout& layout) {
  std::map<std::string, Steps> runs;
  for (std::size_t j = 0; j < layout.names.size(); ++j) {
    const std::string name = layout.header_line == 0 && j > 0 ? std::to_string(j) : layout.names[j];
    const std::size_t digits = name.find_last_not_of("0123456789") + 1;
    std::string stem = name_key(name.substr(0, digits));
    std::erase_if(stem, [](char c) { return c == ' ' || (c >= '0' && c <= '9'); });
    if (layout.header_line > 0 && parse_stamp(name, true)) {
      runs["dates"].add(j, name);
    } else if (plain_digits(name.substr(digits)) >= 0) {
      runs[stem].add(j, name.substr(digits));
    } else if (month_of(stem) > 0) {
      runs["months"].add(j, std::to_string(month_of(stem)));
    }
  }
  runs.try_emplace("dates");
  return *std::ranges::min_element(runs, {}, [](const auto& run) {
    const Columns& columns = run.second.columns;
    return std::pair(-std::ssize(columns), run.first == "dates" ? 0 : columns[0]);
  });
}

Timing with_steps(const Timing& timing, Across across, const Steps& run) {
  return {timing.date, timing.roles, {}, across, run.columns, run.labels};
}

}  // namespace

Timing find_timing(const RowReader& rows, Use use) {
  const Layout& layout = rows.layout();
  Timing timing = find_row_dates(rows, use);
  auto [kind, run] = longest_run(layout);
  const std::size_t size = run.columns.size();
  if (rows.source().column.empty() && !rows.source().count_rows) {
    const bool quarters = among(kind, "q|qtr|quarter") && size == 4;
    const bool months =
        kind == "months" ? size >= 4 : size == 12 && among("#" + kind, "#|#m|#month");
    const std::size_t year = timing.date.empty() ? 0 : timing.date[0];
    if (timing.date.size() < 2 && holds_years(layout, year) && (months || quarters)) {
      for (std::string& label : run.labels) label.insert(0, quarters ? "Q" : "M");
      return with_steps({{year}, {Role::year}}, Across::months, run);
    }
    if (kind == "dates" && size >= 2 && is_year(run.labels[0]) && holds_months(layout, 0))
      return with_steps({{0}, {Role::month}}, Across::years, run);
    const Steps hours = use == Use::inventory ? Steps() : hour_columns(rows);
    if (hours.columns.size() > 1) return with_steps(timing, Across::hours, hours);
    if (kind == "dates" && size > 2 &&
        (timing.date.empty() || kind_of(run.labels[0]) == Kind::date) && use != Use::inventory)
      return with_steps({}, Across::dates, run);
  }
  if (use == Use::inventory && kind == "dates" && size >= (rows.source().calendar ? 1 : 2) &&
      rows.source().date_column.empty())
    return with_steps({}, Across::dates, run);
  if (use == Use::inventory && timing.date.empty() && size >= 3)
    return with_steps({}, Across::numbers, run);
  for (std::size_t j = 0; timing.date.empty() && j < rows.columns(); ++j) {
    if (holds_shared_dates(layout, j) && !is_given_count(rows, j)) timing = {{j}, {Role::date}};
  }
  auto clock = timing.clock ? timing.clock : index_of(layout.kinds, Kind::clock);
  if (!clock) clock = index_of(layout.roles, Role::hour);
  if (clock && !timing.date.empty() && !timing.uses(*clock) && layout.kinds[*clock] != Kind::empty)
    timing.clock = clock;
  return timing;
}

}  // namespace example
