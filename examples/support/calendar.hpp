#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace example {

/// Seconds since 1970-01-01 00:00 on the file's own clock.
using Time = std::int64_t;

inline constexpr Time one_hour = 3'600;
inline constexpr Time one_day = 24 * one_hour;
inline constexpr Time one_week = 7 * one_day;
inline constexpr double days_per_year = 365.25;

/// A time as people write it; months and days count from 1.
struct Civil {
  int year = 1970;
  int month = 1;
  int day = 1;
  int hour = 0;
  int minute = 0;
  int second = 0;
};

/// The smallest part of a date that is written.
enum class Precision { year, quarter, month, day, minute, second };

Civil to_civil(Time time);
Time to_time(const Civil& civil);
int days_in_month(int year, int month);
/// 0 for Monday to 6 for Sunday.
int weekday(Time time);
/// In English, by those numbers.
std::string month_name(int month);
std::string weekday_name(int weekday);
/// The time since Monday began.
Time time_of_week(Time time);
/// The first day of a numbered week, if the year has it. ISO weeks start on Monday, and the CDC's
/// on Sunday.
std::optional<Time> week_start(int year, int week, bool cdc);
/// The last multiple of `step` that is not after `time`.
Time floor_time(Time time, Time step);
/// ISO text: 2020, 2020-Q2, 2020-04, 2020-04-29, 2020-04-29 18:00 or 2020-04-29 18:00:30.
std::string format_time(Time time, Precision precision = Precision::minute);

/// Evenly spaced times, a number of `seconds` or of `months` apart. With neither, there are no
/// dates and the steps are numbered 1, 2, 3 and so on. Any step can be asked for, future ones too.
struct Calendar {
  Time start = 0;
  Time seconds = 0;
  int months = 0;
  bool month_end = false;
  Precision precision = Precision::day;
  bool fiscal = false;        ///< the year 2012 is written 2012/13
  bool dated_by_end = false;  ///< a step's time is that of its last day
  /// The times of the week that have a step, in order; empty if none is closed.
  std::vector<Time> open = {};

  bool dated() const { return seconds != 0 || months != 0; }
  /// The time of a step, counted from 0.
  Time time(std::int64_t step) const;
  /// The same calendar, with the step `first` as its step 0.
  Calendar from(std::int64_t first) const;
  /// The last step whose time is not after `when`.
  std::int64_t step(Time when) const;
  /// The steps [first, last) that make up the day of `when`, or the one that holds that day.
  std::pair<std::int64_t, std::int64_t> steps_of_day(Time when) const;
  /// The mean number of steps in so many days. For one day it is that of each open day, or 0 if
  /// their hours differ.
  double steps_in(double days) const;
  /// The step's date as ISO text; empty without dates.
  std::string label(std::int64_t step) const;
  /// That date, or without dates "step 3".
  std::string name(std::int64_t step) const;
  /// "12 days from 2024-03-04 to 2024-03-15", or without dates so many of `noun`.
  std::string span(std::int64_t steps, const std::string& noun) const;
  /// The step's place on a plot's axis: its time, or its number without dates.
  double x(std::int64_t step) const;
  /// Those of the steps [first, last).
  std::vector<double> x(std::int64_t first, std::int64_t last) const;
  /// What one step is called: "hour", "working day", "month", "15-minute step", "step".
  std::string unit() const;
};

}  // namespace example
