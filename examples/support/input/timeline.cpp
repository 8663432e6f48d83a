// Finds the calendar that a file's dates lie on.

#include <algorithm>
#include <map>
#include <numeric>
#include <optional>

#include "support/input/dates.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace example {
namespace {

std::vector<Time> distinct(std::vector<Time> times) {
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

// Times on one day of the month, or on its last, are whole months apart.
std::optional<Calendar> monthly_calendar(const std::vector<Time>& sorted) {
  const Civil first = to_civil(sorted[0]);
  for (const bool month_end : {true, false}) {
    Calendar calendar{.start = sorted[0], .months = 1, .month_end = month_end};
    std::int64_t months = 0;
    const bool fits = std::all_of(sorted.begin(), sorted.end(), [&](Time time) {
      const Civil civil = to_civil(time);
      const std::int64_t step = 12 * (civil.year - first.year) + civil.month - first.month;
      months = std::gcd(months, step);
      return calendar.time(step) == time;
    });
    calendar.months = static_cast<int>(months);
    if (fits) return calendar;
  }
  return {};
}

// The longest step that lands on each of two or more times.
Calendar coarsest_calendar(const std::vector<Time>& sorted) {
  if (const auto monthly = monthly_calendar(sorted)) return *monthly;
  Calendar calendar{.start = sorted[0]};
  for (const Time time : sorted) calendar.seconds = std::gcd(calendar.seconds, time - sorted[0]);
  return calendar;
}

Calendar named_calendar(const std::string& step, const std::vector<Time>& sorted) {
  const Time first = sorted[0];
  if (step == "minute" || step == "hour") {
    const Time seconds = step == "hour" ? one_hour : 60;
    return {
        .start = floor_time(first, seconds), .seconds = seconds, .precision = Precision::minute};
  }
  if (step == "day") return {.start = floor_time(first, one_day), .seconds = one_day};
  if (step == "week") {
    const bool one_weekday = std::all_of(
        sorted.begin(), sorted.end(), [&](Time time) { return weekday(time) == weekday(first); });
    return {.start = floor_time(first, one_day) - (one_weekday ? 0 : weekday(first) * one_day),
            .seconds = one_week};
  }
  const int months = step == "month" ? 1 : step == "quarter" ? 3 : 12;
  const Civil civil = to_civil(first);
  return {.start = to_time({.year = civil.year, .month = civil.month - (civil.month - 1) % months}),
          .months = months,
          .precision = months == 1   ? Precision::month
                       : months == 3 ? Precision::quarter
                                     : Precision::year};
}

std::int64_t line_of(const Dates& dates, Time time) {
  return dates.lines[static_cast<std::size_t>(
      std::find(dates.times.begin(), dates.times.end(), time) - dates.times.begin())];
}

// One stray date must not turn a weekly series into a daily one that is nearly all gaps.
void require_even_steps(const Dates& dates, const std::vector<Time>& sorted, Time step,
                        const Source& source) {
  std::map<Time, std::size_t> votes;
  for (std::size_t i = 1; i < sorted.size(); ++i) ++votes[sorted[i] - sorted[i - 1]];
  const Time usual = std::max_element(votes.begin(), votes.end(), [](auto a, auto b) {
                       return a.second < b.second;
                     })->first;
  if (usual == step || step == one_week || (step == one_day && usual < one_week) ||
      (step == one_hour && usual < one_day))
    return;
  const auto odd = std::adjacent_find(sorted.begin(), sorted.end(),
                                      [&](Time a, Time b) { return (b - a) % usual != 0; });
  throw InputError(
      source.path, line_of(dates, odd[1]),
      "the dates are not evenly spaced: " + format_time(odd[1], dates.precision) + " follows " +
          format_time(odd[0], dates.precision) + ", but most are one " +
          Calendar{.seconds = usual}.unit() +
          " apart; correct it, or give the period that each date stands for with --step");
}

Calendar find_calendar(const Dates& dates, const std::vector<Time>& sorted, const Source& source) {
  if (!source.step.empty()) return named_calendar(source.step, sorted);
  Calendar calendar;
  if (sorted.size() > 1) {
    calendar = coarsest_calendar(sorted);
    if (calendar.months == 0) require_even_steps(dates, sorted, calendar.seconds, source);
  } else if (dates.precision < Precision::day) {
    const Precision written = dates.precision;
    calendar = {.start = sorted[0],
                .months = written == Precision::year      ? 12
                          : written == Precision::quarter ? 3
                                                          : 1};
  } else {
    calendar = {.start = sorted[0],
                .seconds = dates.precision == Precision::day ? one_day : one_hour};
  }
  calendar.precision = dates.precision;
  return calendar;
}

}  // namespace

bool evenly_spaced(std::vector<Time> times) {
  times = distinct(std::move(times));
  return times.size() >= 3 && coarsest_calendar(times).step(times.back()) + 1 == std::ssize(times);
}

Timeline make_timeline(const Dates& dates, const Source& source) {
  const std::vector<Time> sorted = distinct(dates.times);
  Timeline timeline{find_calendar(dates, sorted, source), {}, 0};
  timeline.size = timeline.calendar.step(sorted.back()) + 1;
  if (timeline.size > limits::steps) {
    throw InputError(source.path, line_of(dates, sorted.back()),
                     format_time(sorted.back(), dates.precision) + " is " +
                         counted(timeline.size - 1, timeline.calendar.unit()) +
                         " after the date on line " + std::to_string(line_of(dates, sorted[0])) +
                         ", and the limit is " + grouped(limits::steps) +
                         " steps; correct the date, or give a longer --step");
  }
  for (const Time time : dates.times) timeline.steps.push_back(timeline.calendar.step(time));
  return timeline;
}

}  // namespace example
