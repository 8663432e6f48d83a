#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "support/calendar.hpp"
#include "support/input/source.hpp"

namespace example {

/// The dates of a column or a header, in the file's order, and the line of each.
struct Dates {
  std::vector<Time> times;
  std::vector<std::int64_t> lines;
  Precision precision = Precision::day;
};

/// What is known of the rows that the dates belong to.
enum class Rows { any, days, events };

/// Reads text(0), text(1), ... as dates, one for each of `lines`, with one order of day and month.
Dates read_dates(std::vector<std::int64_t> lines,
                 const std::function<std::string(std::size_t)>& text, Rows rows,
                 const Source& source, Warnings& warnings);

/// Dates as steps of one calendar.
struct Timeline {
  Calendar calendar;
  std::vector<std::int64_t> steps;  ///< one for each date
  std::int64_t size = 0;            ///< from the first step to the last
};

/// Finds the step between dates that may be unordered, repeated or have gaps.
Timeline make_timeline(const Dates& dates, const Source& source);

/// Whether the distinct times are three or more, evenly spaced and without a gap.
bool evenly_spaced(std::vector<Time> times);

}  // namespace example
