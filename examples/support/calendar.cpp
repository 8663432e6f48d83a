#include "support/calendar.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <set>

#include "support/text.hpp"

namespace example {
namespace {

// The number of the last open time that is not after `when`, from 0 in the week of 1970-01-01.
std::int64_t open_number(const std::vector<Time>& open, Time when) {
  const std::int64_t weeks = floor_time(when + 3 * one_day, one_week) / one_week;
  const auto passed = std::ranges::upper_bound(open, time_of_week(when)) - open.begin();
  return weeks * std::ssize(open) + passed - 1;
}

}  // namespace

Time floor_time(Time time, Time step) { return time - (time % step + step) % step; }

Civil to_civil(Time time) {
  const Time midnight = floor_time(time, one_day);
  const std::chrono::year_month_day date{
      std::chrono::sys_days{std::chrono::days{midnight / one_day}}};
  const auto clock = static_cast<int>(time - midnight);
  return {static_cast<int>(date.year()),
          static_cast<int>(static_cast<unsigned>(date.month())),
          static_cast<int>(static_cast<unsigned>(date.day())),
          clock / 3600,
          clock / 60 % 60,
          clock % 60};
}

Time to_time(const Civil& civil) {
  const std::chrono::sys_days date = std::chrono::year{civil.year} / civil.month / civil.day;
  return date.time_since_epoch().count() * one_day + civil.hour * one_hour + civil.minute * 60 +
         civil.second;
}

int days_in_month(int year, int month) {
  const auto last = std::chrono::year{year} / month / std::chrono::last;
  return static_cast<int>(static_cast<unsigned>(last.day()));
}

Time time_of_week(Time time) {
  const Time since_a_monday = time + 3 * one_day;
  return since_a_monday - floor_time(since_a_monday, one_week);
}

int weekday(Time time) { return static_cast<int>(time_of_week(time) / one_day); }

std::string month_name(int month) {
  constexpr std::array names{"January", "February", "March",     "April",   "May",      "June",
                             "July",    "August",   "September", "October", "November", "December"};
  return names[static_cast<std::size_t>(month - 1)];
}

std::string weekday_name(int weekday) {
  constexpr std::array names{"Monday", "Tuesday",  "Wednesday", "Thursday",
                             "Friday", "Saturday", "Sunday"};
  return names[static_cast<std::size_t>(weekday)];
}

std::optional<Time> week_start(int year, int week, bool cdc) {
  const Time fourth = to_time({.year = year, .day = 4});  // always in week 1
  const int days_into_week = (weekday(fourth) + (cdc ? 1 : 0)) % 7;
  const Time start = fourth - days_into_week * one_day + (week - 1) * one_week;
  return to_civil(start + 3 * one_day).year == year ? std::optional(start) : std::nullopt;
}

std::string format_time(Time time, Precision precision) {
  const Civil c = to_civil(time);
  std::array<char, 80> buffer{};
  std::snprintf(buffer.data(), buffer.size(), "%04d-%02d-%02d %02d:%02d:%02d", c.year, c.month,
                c.day, c.hour, c.minute, c.second);
  std::string text = buffer.data();
  constexpr std::array<std::size_t, 6> unwritten{15, 15, 12, 9, 3, 0};
  text.resize(text.size() - unwritten[static_cast<std::size_t>(precision)]);
  if (precision == Precision::quarter) text += "-Q" + std::to_string((c.month + 2) / 3);
  return text;
}

Time Calendar::time(std::int64_t step) const {
  if (!open.empty()) {
    const std::int64_t number = open_number(open, start) + step;
    const std::int64_t monday = floor_time(number, std::ssize(open));
    return monday / std::ssize(open) * one_week - 3 * one_day +
           open[static_cast<std::size_t>(number - monday)];
  }
  if (months == 0) return start + step * seconds;
  Civil civil = to_civil(start);
  const std::int64_t month = civil.month - 1 + step * months;
  const std::int64_t january = floor_time(month, 12);
  civil.year += static_cast<int>(january / 12);
  civil.month = static_cast<int>(month - january) + 1;
  civil.day = std::min(month_end ? 31 : civil.day, days_in_month(civil.year, civil.month));
  return to_time(civil);
}

Calendar Calendar::from(std::int64_t first) const {
  Calendar later = *this;
  later.start = time(first);
  return later;
}

std::int64_t Calendar::step(Time when) const {
  if (!open.empty()) return open_number(open, when) - open_number(open, start);
  if (months == 0) return seconds == 0 ? 0 : floor_time(when - start, seconds) / seconds;
  const Civil from = to_civil(start);
  const Civil to = to_civil(when);
  const Time apart = 12 * (to.year - from.year) + to.month - from.month;
  const std::int64_t guess = floor_time(apart, months) / months;
  return time(guess) > when ? guess - 1 : guess;
}

std::pair<std::int64_t, std::int64_t> Calendar::steps_of_day(Time when) const {
  const Time midnight = floor_time(when, one_day);
  const std::int64_t first = step(midnight - 1) + 1;
  const std::int64_t last = step(midnight + one_day - 1) + 1;
  if (months == 0 && seconds <= one_day) return {first, last};
  return dated_by_end || month_end ? std::pair(first, first + 1) : std::pair(last - 1, last);
}

double Calendar::steps_in(double days) const {
  if (months > 0) return days / days_per_year * 12 / months;
  if (open.empty()) return days * one_day / static_cast<double>(seconds);
  if (days > 1) return days / 7 * static_cast<double>(open.size());
  std::set<Time> open_days;
  std::set<Time> clocks;
  for (const Time time : open) {
    open_days.insert(time / one_day);
    clocks.insert(time % one_day);
  }
  return open_days.size() * clocks.size() == open.size() ? static_cast<double>(clocks.size()) : 0;
}

std::string Calendar::label(std::int64_t step) const {
  if (!dated()) return "";
  std::string text = format_time(time(step), precision);
  if (!fiscal) return text;
  const std::string next_year = std::to_string(to_civil(time(step)).year + 1);
  return text.insert(4, "/" + next_year.substr(next_year.size() - 2));
}

std::string Calendar::name(std::int64_t step) const {
  return dated() ? label(step) : "step " + std::to_string(step + 1);
}

std::string Calendar::span(std::int64_t steps, const std::string& noun) const {
  if (!dated()) return counted(steps, noun);
  return counted(steps, unit()) + " from " + label(0) + " to " + label(steps - 1);
}

double Calendar::x(std::int64_t step) const {
  return static_cast<double>(dated() ? time(step) : step + 1);
}

std::vector<double> Calendar::x(std::int64_t first, std::int64_t last) const {
  std::vector<double> places;
  for (std::int64_t t = first; t < last; ++t) places.push_back(x(t));
  return places;
}

std::string Calendar::unit() const {
  if (!dated()) return "step";
  const auto several = [](Time n, const std::string& noun) {
    return n == 1 ? noun : std::to_string(n) + "-" + noun + " step";
  };
  if (!open.empty() && seconds == one_day) return "working day";
  if (fiscal && months == 12) return "fiscal year";
  if (months == 3) return "quarter";
  if (months != 0)
    return months % 12 == 0 ? several(months / 12, "year") : several(months, "month");
  if (seconds % one_week == 0) return several(seconds / one_week, "week");
  if (seconds % one_day == 0) return several(seconds / one_day, "day");
  if (seconds % one_hour == 0) return several(seconds / one_hour, "hour");
  return seconds % 60 == 0 ? several(seconds / 60, "minute") : several(seconds, "second");
}

}  // namespace example
