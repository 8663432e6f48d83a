#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "support/calendar.hpp"

namespace example {

inline constexpr int earliest_year = 1000;  ///< a year in full has four digits

enum class DateOrder { dmy, mdy, ymd };

/// A date as it was written, perhaps with a time of day.
struct Stamp {
  int year = 0;             ///< with `open_order`, the third number as written
  int month = 1;            ///< with `open_order`, the second
  int day = 1;              ///< with `open_order`, the first
  bool open_order = false;  ///< as in 01/02/2024
  bool short_year = false;
  bool dotted = false;
  Time clock = 0;
  std::optional<Time> zone = {};  ///< the offset from UTC
  Precision precision = Precision::day;
  int week = 0;         ///< its number, in place of month and day
  bool cdc = false;     ///< that week is the CDC's, not ISO's
  bool pair = false;    ///< as in 2011-12, where `month` may be a week or the next year
  bool fiscal = false;  ///< `year` ends in the next

  bool may_be_fiscal() const { return pair && month == (year + 1) % 100; }
  /// The time on the writer's clock, if such a date exists.
  std::optional<Time> time(DateOrder order) const;
};

/// Reads the spellings that docs/files.md lists. With `bare`, plain digits are dates too: 2020,
/// 202004, 20200429, a spreadsheet's day number, and Unix time.
std::optional<Stamp> parse_stamp(std::string_view text, bool bare = false);

/// 1 to 12 for a month's name, whole or cut short; otherwise 0.
int month_of(const std::string& lower_case_word);

/// Seconds after midnight, from "18:30", "6:30:15 PM" or "6pm".
std::optional<Time> parse_clock(std::string_view text);

}  // namespace example
