// Puts each row's date together from its columns.

#include <algorithm>
#include <cmath>

#include "support/input/timing.hpp"
#include "support/input/numbers.hpp"
#include "support/input/stamp.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace example {
namespace {

// Where January follows the December of its own year, the years are fiscal ones. They start with
// the month in which their number changes.
void unfold_fiscal_months(Dates& dates, Warnings& warnings) {
  bool folded = false;
  int start = to_civil(dates.times[0]).month;
  for (std::size_t i = 1; i < dates.times.size(); ++i) {
    const Civil before = to_civil(dates.times[i - 1]);
    const Civil now = to_civil(dates.times[i]);
    // Months sorted as text run 1, 10, 11, 12, 2, so they never pass for this.
    folded = folded || (now.year == before.year && before.month == 12 && now.month == 1);
    if (now.year == before.year + 1 && now.month == before.month % 12 + 1) start = now.month;
  }
  if (!folded || start == 1) return;
  for (Time& time : dates.times) {
    if (to_civil(time).month < start) time = Calendar{.start = time, .months = 12}.time(1);
  }
  warnings.add("fiscal", dates.lines[0],
               "the years are read as fiscal ones, so the first date is " +
                   format_time(dates.times[0], Precision::month));
}

}  // namespace

const std::string& RowDates::key() {
  key_.clear();
  for (const Timing::Part part : timing_.parts) key_.append(rows_.cells()[part.column]) += '\0';
  if (timing_.clock) key_ += rows_.cells()[*timing_.clock];
  return key_;
}

std::string RowDates::written() const {
  std::string date = timing_.first_year;
  for (const auto [column, role] : timing_.parts) {
    const std::string_view cell = rows_.cells()[column];
    if (role == Role::date) return std::string(cell);
    const double value = read_number(cell).point;  // 2020.0 is a year too
    std::string part = std::isnan(value) ? std::string(cell) : number(value, 12);
    if (role == Role::year && (timing_.parts.size() > 1 || !timing_.steps.empty())) {
      const std::optional<Stamp> stamp = parse_stamp(part, true);
      const bool quarters = timing_.parts.back().role == Role::quarter && part.size() == 7;
      if (stamp && !quarters) part = std::to_string(stamp->year);
    }
    if (!date.empty()) date += '-';
    if (value >= 0 && role == Role::week) date += 'W';
    if (value >= 0 && role == Role::quarter) date += 'Q';
    if (value >= 0 && role == Role::month && timing_.parts.size() < 3) date += 'M';
    date += part;
  }
  return date;
}

std::size_t RowDates::add() {
  const auto [entry, is_new] = numbers_.try_emplace(key(), size());
  if (!is_new) return entry->second;
  if (std::ssize(texts_) == limits::steps)
    rows_.refuse(rows_.line(),
                 "there are more than the limit of " + counted(limits::steps, "date"));
  texts_.push_back(written());
  lines_.push_back(rows_.line());
  if (timing_.clock) clocks_.emplace_back(rows_.cells()[*timing_.clock]);
  return entry->second;
}

std::size_t RowDates::find() {
  const auto entry = numbers_.find(key());
  if (entry == numbers_.end()) rows_.refuse(rows_.line(), "the file changed while it was read");
  return entry->second;
}

// Small whole numbers, or months without a year, number the steps.
std::optional<Dates> RowDates::numbers() const {
  if (timing_.parts.size() > 1 || timing_.across == Timing::Across::months) return {};
  const Role role = role_of(rows_.layout().names[timing_.parts[0].column]);
  Dates dates{.times = {}, .lines = lines_, .numbered = true};
  for (const std::string& text : texts_) {
    const int month = role == Role::month ? month_of(lower_case(text)) : 0;
    const double value = month > 0 ? month : read_number(text).point;
    if (value != std::floor(value) || std::abs(value) > 1e15) return {};
    dates.times.push_back(std::llround(value));
  }
  std::vector<Time>& times = dates.times;
  if (!timing_.numbered() && *std::min_element(times.begin(), times.end()) >= 1000) return {};
  // Weeks 45 to 52 and then 1 to 12 go on into the next year.
  const auto end_of_year = std::adjacent_find(times.begin(), times.end(), [=](Time a, Time b) {
    return b == 1 && ((role == Role::week && a >= 52) || (role == Role::month && a == 12));
  });
  if (end_of_year != times.end() && times.back() < times[0])
    std::for_each(end_of_year + 1, times.end(),
                  [last = *end_of_year](Time& time) { time += last; });
  return dates;
}

void RowDates::add_clocks(Dates& dates) const {
  std::vector<Time> clocks;
  for (const std::string& text : clocks_) {
    const double hour = read_number(text).point;
    const auto time = parse_clock(hour >= 0 ? number(hour, 12) + ":00" : text);
    if (!time) {
      rows_.refuse(lines_[clocks.size()], quote(text) + " in " +
                                              quote(rows_.name(timing_.clock.value_or(0))) +
                                              " is not a time of day");
    }
    clocks.push_back(*time);
  }
  const auto [first, last] = std::minmax_element(clocks.begin(), clocks.end());
  const bool from_1_to_24 = is_number(clocks_[0]) && *first > 0 && *last == one_day;
  dates.precision = Precision::minute;
  for (std::size_t i = 0; i < clocks.size(); ++i) {
    dates.times[i] += clocks[i] - (from_1_to_24 ? one_hour : 0);
    if (clocks[i] % 60 != 0) dates.precision = Precision::second;
  }
}

Dates RowDates::read(Rows kind, bool timed) const {
  if (const std::optional<Dates> steps = numbers()) return *steps;
  std::string name;
  for (const Timing::Part part : timing_.parts) name += rows_.layout().names[part.column] + ' ';
  Dates dates = read_dates(texts_, lines_, name, kind, rows_);
  if (timing_.parts.size() == 2 && dates.precision == Precision::month)
    unfold_fiscal_months(dates, rows_.warnings);
  if (timed && timing_.clock && dates.precision == Precision::day) add_clocks(dates);
  return dates;
}

}  // namespace example
