#pragma once

#include "support/input/inventory.hpp"

namespace example {

/// Evenly spaced counts, named after their column. A covariate is NaN where it is missing.
struct Series : Item {
  std::string file;  ///< without its folders
  Calendar calendar;
  std::vector<std::string> covariate_names;
  std::vector<std::string> warnings;
  std::string reading;  ///< one line on the columns' roles and the calendar
  bool rows_counted = false;

  std::int64_t size() const { return std::ssize(counts); }
  /// The number of counts that are not missing.
  std::int64_t observed() const { return size() - std::ranges::count(counts, missing); }
  /// One line: file, column, number of steps, first and last date, and what is missing.
  std::string description() const;
  /// The description, the reading and the warnings, a line each, for the terminal.
  std::string summary() const {
    return description() + "\n  " + reading + '\n' + indented(warnings);
  }
};

/// `covariates` name columns of real numbers to read beside the counts.
Series read_series(const Source& source, const std::vector<std::string>& covariates = {},
                   Use use = Use::series);

/// A series for each column that --column lists, all of one length.
std::vector<Series> read_channels(Source source, const std::vector<std::string>& covariates);

/// The events of each category in a column, on one calendar, in the order of their names. Names
/// that differ in letter case alone are one category.
std::vector<Series> read_categories(Source source, const std::string& column);

}  // namespace example
