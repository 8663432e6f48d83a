#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "support/calendar.hpp"
#include "support/input/source.hpp"
#include "support/limits.hpp"

namespace example {

/// Evenly spaced counts, oldest first.
struct Series {
  std::string file;           ///< without its folders
  std::string name;           ///< of the column
  std::vector<Count> counts;  ///< `missing` for an empty cell or an absent date
  Calendar calendar;
  std::vector<std::string> covariate_names = {};
  std::vector<std::vector<double>> covariates;  ///< [covariate][step]; NaN where missing
  std::vector<std::int64_t> lines;              ///< of each step in the file; 0 for an absent date
  std::vector<std::string> warnings;
  std::string reading;  ///< one line on the columns' roles and the calendar
  bool rows_counted = false;

  std::int64_t size() const { return static_cast<std::int64_t>(counts.size()); }
  /// The number of counts that are not missing.
  std::int64_t observed() const;
  /// The places on a plot's axis of steps [first, last), which may lie in the future.
  std::vector<double> x(std::int64_t first, std::int64_t last) const;
  /// One line: file, column, number of steps, first and last date, and what is missing.
  std::string description() const;
  /// The description, the reading and the warnings, a line each, for the terminal.
  std::string summary() const;
};

/// `covariates` name columns of real numbers to read beside the counts.
Series read_series(const Source& source, const std::vector<std::string>& covariates = {},
                   Use use = Use::series);

/// The events of each category in a column, on one calendar, in the order of their names. Names
/// that differ in letter case alone are one category.
std::vector<Series> read_categories(Source source, const std::string& column);

}  // namespace example
