#pragma once

#include "support/calendar.hpp"
#include "support/input/rows.hpp"

namespace example {

/// Some dates in the file's order, and the line of each.
struct Dates {
  std::vector<Time> times;
  std::vector<std::int64_t> lines;
  Precision precision = Precision::day;
  bool numbered = false;  ///< the times only number the steps
  bool fiscal = false;
  std::string weeks = {};               ///< "ISO " or "CDC ", if the dates are numbers of weeks
  bool ending = false;                  ///< each is the last day of its step
  std::vector<std::size_t> again = {};  ///< those that come a second time as summer time ends
};

/// What is known of the rows that the dates belong to.
enum class Rows { any, days, events };

/// Reads `texts`, one for each of `lines`, as dates of one calendar and one order of day and month.
/// `name` is that of their columns.
Dates read_dates(const std::vector<std::string>& texts, const std::vector<std::int64_t>& lines,
                 const std::string& name, Rows kind, RowReader& rows);

/// Dates as steps of one calendar.
struct Timeline {
  Calendar calendar;
  std::vector<std::int64_t> steps;  ///< one for each date; negative if it is left out
  std::int64_t size = 0;            ///< from the first step to the last
};

/// Finds the step between dates that may be unordered, repeated or have gaps, unless `step` names
/// it. `advice`, if any, says what to do if they are uneven.
Timeline make_timeline(const Dates& dates, const std::string& step, RowReader& rows,
                       const std::string& advice);

std::vector<Time> days_of(std::vector<Time> times);  ///< the midnight before each

/// Whether the distinct times are three or more, evenly spaced and without a gap.
bool evenly_spaced(std::vector<Time> times);

/// Whether times fall as events do, and not as a clock ticks. `crowded` if many rows share one.
bool are_scattered(std::vector<Time> times, bool crowded);

}  // namespace example
