#pragma once

// Screens the calendar for days that differ from those around them. A day's residual is its log
// rate less the median of its neighbours'. A kind of day with n residuals has the score
//
//   |median residual| sqrt(n) / sd,   where sd = 1.25 mean |residual| over all days.
//
// For normal residuals sd / mean |residual| is sqrt(pi / 2), or 1.25. The screen only chooses the
// kinds of day; the model then estimates their effects.

#include <algorithm>
#include <array>
#include <cmath>

#include "support/holidays.hpp"

namespace example {

using Days = std::map<Time, double>;  // by midnight

// A normal score that chance reaches for about one kind of day in a thousand.
inline constexpr double least_score = 3.3;
// Only four kinds of week are tried, and those often matter.
inline constexpr double least_score_of_week = 2;
// The neighbours on either side: the same weekday of so many weeks, and then so many days.
inline constexpr int weeks_around = 3;
inline constexpr int days_around = 10;

// The trading-day effect in monthly counts: a month with five Sundays differs from one with five
// Mondays. A column is a weekday's share of the month's days, less 1 / 7. Its coefficient is about
// that weekday's rate over the average day's, less 1.
struct Weekdays {
  Calendar calendar;

  static std::string name() { return "weekdays"; }

  static std::vector<countdist::ComponentParameter> parameters(
      const countdist::SeriesScale& /*scale*/) {
    constexpr double typical = 0.2;  // Weekdays often differ by a fifth.
    return {{"weekday_sd", countdist::Prior::log_normal(std::log(typical), 1)}};
  }

  static countdist::StateSpace system(std::span<const double> values) {
    return {.coefficient_sd = Eigen::VectorXd::Constant(7, values[0])};
  }

  Eigen::MatrixXd columns(Eigen::Index first, Eigen::Index count) const {
    Eigen::MatrixXd shares = Eigen::MatrixXd::Constant(count, 7, -1.0 / 7);
    for (Eigen::Index t = 0; t < count; ++t) {
      const Civil date = to_civil(calendar.time(first + t));
      const int start = weekday(to_time({date.year, date.month}));
      const int days = days_in_month(date.year, date.month);
      for (int day = 0; day < days; ++day) shares(t, (start + day) % 7) += 1.0 / days;
    }
    return shares;
  }
};

// By the anonymous Gregorian computus.
inline Time easter(int year) {
  const int golden = year % 19;
  const int century = year / 100;
  const int moon = (19 * golden + century - century / 4 - (8 * century + 13) / 25 + 15) % 30;
  const int to_sunday = (32 + 2 * (century % 4) + 2 * (year % 100 / 4) - moon - year % 4) % 7;
  const int after_march_22 = moon + to_sunday - 7 * ((golden + 11 * moon + 22 * to_sunday) / 451);
  return to_time({.year = year, .month = 3, .day = 22}) + after_march_22 * one_day;
}

inline std::vector<std::string> kinds_of(Time day) {
  static const std::array<std::string, 5> ordinals{"first", "second", "third", "fourth", "fifth"};
  static const std::array<std::string, 4> of_easter{"Good Friday", "Easter Saturday",
                                                    "Easter Sunday", "Easter Monday"};
  const auto entry = [](const auto& names, auto i) { return names[static_cast<std::size_t>(i)]; };
  const Civil date = to_civil(day);
  const std::string month = month_name(date.month);
  const std::string in_month = " " + weekday_name(weekday(day)) + " of " + month;
  std::vector<std::string> kinds{"day " + std::to_string(date.day) + " of each month",
                                 std::to_string(date.day) + " " + month,
                                 "the " + entry(ordinals, (date.day - 1) / 7) + in_month};
  const int days_left = days_in_month(date.year, date.month) - date.day;
  if (days_left == 0) kinds.emplace_back("the last day of each month");
  if (days_left < 7) kinds.push_back("the last" + in_month);
  const Time from_good_friday = (day - easter(date.year)) / one_day + 2;
  if (from_good_friday >= 0 && from_good_friday < 4)
    kinds.push_back(entry(of_easter, from_good_friday));
  return kinds;
}

// The seasons follow any other week well enough.
inline std::vector<std::string> kinds_of_week(Time start) {
  std::vector<std::string> kinds;
  for (Time day = start; day < start + one_week; day += one_day) {
    for (const std::string& kind : kinds_of(day)) {
      if (kind == "25 December" || kind == "1 January" || kind == "Good Friday" ||
          kind == "Easter Monday")
        kinds.push_back("the week of " + kind);
    }
  }
  return kinds;
}

// Of two in the middle, the one nearer to 0.
inline double median(std::vector<double> values) {
  std::ranges::sort(values);
  return std::clamp(0.0, values[(values.size() - 1) / 2], values[values.size() / 2]);
}

// Each value less the median of its neighbours: `reach` on either side, `stride` days apart.
inline Days against_neighbours(const Days& values, Time stride, int reach) {
  Days result;
  for (const auto& [day, value] : values) {
    std::vector<double> differences;
    for (int k = -reach; k <= reach; ++k) {
      const auto other = values.find(day + k * stride * one_day);
      if (k != 0 && other != values.end()) differences.push_back(value - other->second);
    }
    if (differences.size() >= 2) result[day] = median(differences);
  }
  return result;
}

// The log of each whole day's or week's total over its exposure.
inline Days log_rates(const Calendar& calendar, std::span<const Count> counts,
                      const Eigen::VectorXd& offset, const Holidays& listed) {
  Days rates;
  const auto size = std::ssize(counts);
  for (std::int64_t t = 0; t < size;) {
    const Time day = floor_time(calendar.time(t), one_day);
    const auto [first, last] = calendar.steps_of_day(day);
    bool whole = first >= 0 && last <= size;
    for (const auto& holiday : listed.steps) whole = whole && !holiday.second.contains(t);
    double total = 0.5;  // Keeps the log finite.
    double exposure = 0;
    for (; t < std::min(last, size); ++t) {
      const Count y = counts[static_cast<std::size_t>(t)];
      whole = whole && y != missing;
      total += static_cast<double>(y);
      exposure += offset.size() > 0 ? std::exp(offset[t]) : 1;
    }
    if (whole && exposure > 0) rates[day] = std::log(total / exposure);
  }
  return rates;
}

// The days, or the weeks, of each kind before the step `end`.
inline std::map<std::string, std::vector<Time>> days_by_kind(const Calendar& calendar,
                                                             std::int64_t end) {
  const bool weekly = calendar.seconds == one_week;
  std::map<std::string, std::vector<Time>> all;
  for (Time day = floor_time(calendar.time(0), one_day); day <= calendar.time(end - 1);
       day += weekly ? one_week : one_day) {
    const Time start = weekly && calendar.dated_by_end ? day + one_day - one_week : day;
    for (const std::string& kind : weekly ? kinds_of_week(start) : kinds_of(day))
      all[kind].push_back(day);
  }
  return all;
}

/// Lists the steps before `end` of each kind of day that `dates` has.
inline void mark_dates(const Calendar& calendar, std::int64_t end, Holidays& dates) {
  if (dates.steps.empty()) return;
  auto days_of = days_by_kind(calendar, end);
  for (const auto& kind : dates.steps) {
    for (const Time day : days_of[kind.first]) dates.add(kind.first, calendar, day);
  }
}

/// The weekdays of monthly counts, and any days that were found.
inline countdist::Components calendar_effects(const Calendar& calendar, const Holidays& dates) {
  if (calendar.months == 1) return {Weekdays{calendar}};
  return dates.steps.empty() ? countdist::Components() : countdist::Components{dates};
}

/// The kinds of day, such as "25 December" or "day 1 of each month", that stood out in the counts
/// and come again within the horizon. The days of `listed` holidays are left to those.
inline Holidays notable_dates(const Calendar& calendar, std::span<const Count> counts,
                              const Eigen::VectorXd& offset, std::int64_t horizon,
                              const Holidays& listed = {}) {
  Holidays found;
  const bool weekly = calendar.seconds == one_week;
  if (!calendar.dated() || calendar.months > 0 || (calendar.seconds > one_day && !weekly))
    return found;
  // The same weekday takes out the weekly season, and the nearest days what is left of the level.
  Days residuals = against_neighbours(log_rates(calendar, counts, offset, listed), 7, weeks_around);
  if (!weekly) residuals = against_neighbours(residuals, 1, days_around);
  if (residuals.empty()) return found;
  double sd = 0;  // From the mean absolute value, as sparse counts have a median of 0.
  for (const auto& entry : residuals)
    sd += 1.25 * std::abs(entry.second) / static_cast<double>(residuals.size());

  auto days_of = days_by_kind(calendar, std::ssize(counts) + horizon);
  const Time ahead = floor_time(calendar.time(std::ssize(counts)), one_day);
  std::erase_if(days_of, [&](const auto& kind) { return kind.second.back() < ahead; });

  // The clearest kind first, so that 1 January does not stand for every first of a month.
  for (double squares = 0;;) {
    auto best = days_of.end();
    double best_score = (weekly ? least_score_of_week : least_score) * sd;
    double best_effect = 0;
    for (auto kind = days_of.begin(); kind != days_of.end(); ++kind) {
      std::vector<double> past;
      for (const Time day : kind->second) {
        if (residuals.contains(day)) past.push_back(residuals[day]);
      }
      const double effect = past.size() >= 2 ? median(past) : 0;
      const double score = std::abs(effect) * std::sqrt(static_cast<double>(past.size()));
      if (score > best_score)
        std::tie(best, best_score, best_effect) = std::tuple(kind, score, effect);
    }
    if (best == days_of.end()) return found;
    for (const Time day : best->second) {
      if (residuals.contains(day)) residuals[day] -= best_effect;
      found.add(best->first, calendar, day);
    }
    days_of.erase(best);
    squares += best_effect * best_effect;
    found.screened_size = std::sqrt(squares / static_cast<double>(found.steps.size()));
  }
}

}  // namespace example
