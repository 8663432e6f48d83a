// Finds the calendar that a file's dates lie on.

#include <array>
#include <numeric>

#include "support/input/dates.hpp"

namespace example {
namespace {

std::vector<Time> distinct(std::vector<Time> times) {
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

// Times on one day of the month, or on its last, are whole months apart.
std::optional<Calendar> monthly_calendar(const std::vector<Time>& sorted) {
  const Civil first = to_civil(sorted[0]);
  for (const bool month_end : {true, false}) {
    Calendar calendar{.start = sorted[0], .months = 1, .month_end = month_end};
    std::int64_t months = 0;
    const bool fits = std::ranges::all_of(sorted, [&](Time time) {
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

// The longest step of so many seconds that lands on each time.
Calendar fixed_calendar(const std::vector<Time>& sorted) {
  Calendar calendar{.start = sorted[0]};
  for (const Time time : sorted) calendar.seconds = std::gcd(calendar.seconds, time - sorted[0]);
  return calendar;
}

// The longest step that lands on each of two or more times, in months if those fit.
Calendar coarsest_calendar(const std::vector<Time>& sorted) {
  return monthly_calendar(sorted).value_or(fixed_calendar(sorted));
}

Calendar named_calendar(const std::string& step, const std::vector<Time>& sorted) {
  const Time first = sorted[0];
  const Time tick = step == "hour" ? one_hour : 60;
  if (step == "minute" || step == "hour")
    return {.start = floor_time(first, tick), .seconds = tick, .precision = Precision::minute};
  if (step == "day") return {.start = floor_time(first, one_day), .seconds = one_day};
  if (step == "working-day") {
    std::set<Time> days;
    for (const Time time : sorted) days.insert(weekday(time) * one_day);
    Calendar calendar = named_calendar("day", sorted);
    if (days.size() < 7) calendar.open.assign(days.begin(), days.end());
    return calendar;
  }
  if (step.ends_with("week")) {
    const auto alike = [&](Time time) { return weekday(time) == weekday(first); };
    const int days = step == "week" && std::ranges::all_of(sorted, alike) ? 0 : weekday(first);
    const Time lead = (days + (step == "cdc-week" ? 1 : 0)) % 7 * one_day;
    return {.start = floor_time(first, one_day) - lead, .seconds = one_week};
  }
  const int months = step == "month" ? 1 : step == "quarter" ? 3 : 12;
  const Civil civil = to_civil(first);
  const Time start =
      to_time({.year = civil.year, .month = civil.month - (civil.month - 1) % months});
  const Precision coarse = months == 3 ? Precision::quarter : Precision::year;
  return {.start = start, .months = months, .precision = months == 1 ? Precision::month : coarse};
}

std::int64_t line_of(const Dates& dates, Time time) {
  return dates.lines[index_of(dates.times, time).value_or(0)];
}

// The --step to suggest for a typical `gap`. Irregular times within a day are summed by day.
std::string step_near(Time gap, bool regular) {
  if (gap < one_day && regular) return gap < one_hour / 2 ? "minute" : "hour";
  if (gap < 25 * one_day) return gap < 5 * one_day ? "day" : "week";
  return gap < 80 * one_day ? "month" : gap < 300 * one_day ? "quarter" : "year";
}

// One stray date must not turn a weekly series into a daily one that is nearly all gaps.
void require_even_steps(const Dates& dates, const std::vector<Time>& sorted, Time step,
                        const RowReader& rows, std::string advice) {
  std::map<Time, std::size_t> votes;
  for (std::size_t i = 1; i < sorted.size(); ++i) ++votes[sorted[i] - sorted[i - 1]];
  const auto [usual, share] =
      *std::ranges::max_element(votes, [](auto a, auto b) { return a.second < b.second; });
  if (usual == step || step == one_week || (step == one_day && usual < one_week) ||
      (step == one_hour && usual < one_day))
    return;
  const auto odd = std::ranges::adjacent_find(
      sorted, [gap = usual](Time a, Time b) { return (b - a) % gap != 0; });
  if (advice.empty())
    advice = "correct it, or give --step " + step_near(usual, 2 * share >= sorted.size());
  rows.refuse(line_of(dates, odd[1]),
              "the dates are not evenly spaced: ", format_time(odd[1], dates.precision),
              " follows ", format_time(odd[0], dates.precision), "; ", advice);
}

// Whether the dates fill three quarters of the `working` calendar, and span enough of it: two
// weekends if it is Monday to Friday, and otherwise three of each closed weekday.
bool on_working_days(const std::vector<Time>& days, const Calendar& working) {
  const bool to_friday = working.open.size() == 5 && working.open.back() == 4 * one_day;
  const bool enough = to_friday ? days.size() > 10 : days.back() - days[0] > 24 * one_day;
  return enough && 4 * std::ssize(days) >= 3 * (working.step(days.back()) + 1);
}

// Closes the times of a day or a week that never have a row, unless chance explains that. With a
// share q of the other rows absent, a time that came n times is empty with probability q^n.
void close_empty_times(std::vector<Time>& open, const std::vector<Time>& sorted, Time cycle) {
  constexpr double false_alarms = 0.01;  // the open times that chance may close, on average
  constexpr double most_absent = 0.25;   // with a larger q, no time is closed
  const auto place = [=](Time time) { return time_of_week(time) % cycle; };
  std::set<Time> seen;
  std::set<Time> cycles;
  for (const Time time : sorted) cycles.insert(time - *seen.insert(place(time)).first);
  const auto came = [&](Time time) {
    return std::ssize(cycles) - (time < place(sorted[0])) - (time > place(sorted.back()));
  };
  const auto due = std::transform_reduce(seen.begin(), seen.end(), Time{0}, std::plus(), came);
  const double q = 1 - static_cast<double>(sorted.size()) / static_cast<double>(due);
  const double rare = false_alarms / static_cast<double>(seen.size());
  std::erase_if(open, [&](Time time) {
    const auto n = came(time % cycle);
    return !seen.contains(time % cycle) && n >= 2 && q <= most_absent && std::pow(q, n) < rare;
  });
}

// For Calendar::open, with a step that divides a day.
std::vector<Time> open_times(const std::vector<Time>& sorted, Time step) {
  const std::vector<Time> days = distinct(days_of(sorted));
  const Calendar working = named_calendar("working-day", days);
  const bool every_day = working.open.empty() || !on_working_days(days, working);
  std::vector<Time> open;
  for (Time time = time_of_week(sorted[0]) % step; time < one_week; time += step) {
    if (every_day || contains(working.open, floor_time(time, one_day))) open.push_back(time);
  }
  if (step < one_day) close_empty_times(open, sorted, one_day);
  if (step < one_day) close_empty_times(open, sorted, one_week);
  return std::ssize(open) < one_week / step ? open : std::vector<Time>();
}

Calendar find_calendar(const Dates& dates, const std::vector<Time>& sorted, RowReader& rows,
                       const std::string& advice) {
  constexpr std::array single{"year", "quarter", "month", "day", "hour", "hour"};
  Calendar calendar = named_calendar(single[static_cast<std::size_t>(dates.precision)], sorted);
  calendar.start = sorted[0];
  if (sorted.size() > 1) calendar = coarsest_calendar(sorted);
  const Time step = calendar.seconds;
  if (sorted.size() > 1 && step > 0) require_even_steps(dates, sorted, step, rows, advice);
  const bool told =
      step == one_day ? rows.source().absent == "zero" : !rows.source().absent.empty();
  if (step >= 60 && one_day % step == 0 && !told) calendar.open = open_times(sorted, step);
  if (!calendar.open.empty())
    rows.warn("closed", dates.lines[0], step < one_day ? "hours" : "weekdays",
              " that never have a row are left out, so a week has ",
              counted(std::ssize(calendar.open), "step"),
              step < one_day ? " (--absent" : " (--step day", " overrules this)");
  calendar.precision = dates.precision;
  return calendar;
}

// A few rows cannot show a calendar, so they get the stored one. Unless they are `gathered` into
// its steps, each date must be one of those. Dates on every third step or sparser are refused too,
// so that a weekly file does not continue a daily state.
Calendar stored_calendar(const Dates& dates, const std::vector<Time>& sorted, bool gathered,
                         const RowReader& rows) {
  Calendar calendar = *rows.source().calendar;
  std::int64_t stride = 0;
  Time odd = sorted.back();
  for (const Time time : sorted) {
    stride = std::gcd(stride, calendar.step(time) - calendar.step(sorted[0]));
    if (calendar.time(calendar.step(time)) != time) odd = std::min(odd, time);
  }
  const bool is_off = calendar.time(calendar.step(odd)) != odd;
  const bool is_coarse =
      sorted.size() >= 3 && (stride >= 3 || (calendar.months == 0 && monthly_calendar(sorted)));
  if (!gathered && (is_off || is_coarse))
    rows.refuse(line_of(dates, odd), "the dates are of another calendar than the state's, whose ",
                calendar.unit(), "s include ", calendar.label(0), " and ", calendar.label(1),
                "; to fit anew, delete the state");
  calendar.start = calendar.time(calendar.step(sorted[0]));
  return calendar;
}

// A mistyped year leaves a few dates at either end, beyond a gap that is longer than the span of
// the others, than `far_steps` of their mean steps, and than four weeks.
void drop_far_dates(std::vector<Time>& sorted, const Dates& dates, RowReader& rows) {
  constexpr Time far_steps = 50;
  if (sorted.size() < 5 || rows.source().far_dates == "keep") return;
  const std::ptrdiff_t few = std::clamp<std::ptrdiff_t>(std::ssize(sorted) / 10, 1, 10);
  auto first = sorted.begin() + few;
  auto last = sorted.end() - few - 1;
  const Time span = *last - *first;
  const Time reach = std::max({span, far_steps * span / (last - first), 4 * one_week});
  while (first != sorted.begin() && *first - first[-1] <= reach) --first;
  while (last + 1 != sorted.end() && last[1] - *last <= reach) ++last;
  if (last - first + 1 == std::ssize(sorted)) return;
  const Time far = first != sorted.begin() ? first[-1] : last[1];
  const std::string finding =
      format_time(far, dates.precision) + " is far from the other dates, which run from " +
      format_time(*first, dates.precision) + " to " + format_time(*last, dates.precision);
  if (rows.source().far_dates.empty())
    rows.refuse(line_of(dates, far), finding,
                "; correct it, or give --far-dates drop or --far-dates keep");
  rows.warn("far", line_of(dates, far), finding, ". All such dates are left out");
  sorted = std::vector(first, last + 1);
}

}  // namespace

bool are_scattered(std::vector<Time> times, bool crowded) {
  times = distinct(std::move(times));
  const Time step = times.size() > 1 ? coarsest_calendar(times).seconds : 0;
  constexpr Time least_tick = 300;  // times on a grid of five minutes or more come from a clock
  if (step == 0 || step >= least_tick) return false;
  return crowded || 2 * std::ssize(times) < (times.back() - times[0]) / step;
}

bool evenly_spaced(std::vector<Time> times) {
  times = distinct(std::move(times));
  return times.size() >= 3 && coarsest_calendar(times).step(times.back()) + 1 == std::ssize(times);
}

Timeline make_timeline(const Dates& dates, const std::string& step, RowReader& rows,
                       const std::string& advice) {
  std::vector<Time> sorted = distinct(dates.times);
  if (!dates.numbered) drop_far_dates(sorted, dates, rows);
  Calendar calendar;
  if (dates.numbered) {
    calendar = fixed_calendar(sorted);
  } else if (rows.source().calendar && rows.source().calendar->dated()) {
    calendar = stored_calendar(dates, sorted, !step.empty(), rows);
  } else {
    calendar =
        step.empty() ? find_calendar(dates, sorted, rows, advice) : named_calendar(step, sorted);
    calendar.fiscal = dates.fiscal && calendar.months == 12;
    // Steps that gather other dates, as --step makes them, are dated by their start.
    const auto starts_step = [&](Time t) { return t - calendar.time(calendar.step(t)) < one_day; };
    calendar.dated_by_end = dates.ending && calendar.steps_in(1) < 1 && calendar.open.empty() &&
                            std::ranges::all_of(sorted, starts_step);
  }
  Timeline timeline{dates.numbered ? Calendar() : calendar, {}, calendar.step(sorted.back()) + 1};
  if (timeline.size > limits::steps)
    rows.refuse(line_of(dates, sorted.back()), "this is ",
                counted(timeline.size - 1, timeline.calendar.unit()), " after line ",
                std::to_string(line_of(dates, sorted[0])), ", and the limit is ",
                grouped(limits::steps), " steps; correct the date, or give a longer --step");
  for (const Time time : dates.times)
    timeline.steps.push_back(time < sorted[0] || time > sorted.back() ? -1 : calendar.step(time));
  return timeline;
}

}  // namespace example
