#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include <countdist/structural/options.hpp>

#include "support/input/series.hpp"

namespace example {

/// A user-defined component. The days of one name share an effect, which is shrunk toward the mean
/// effect of all holidays. So a holiday that has not come yet is forecast like the others.
class Holidays {
 public:
  Holidays() = default;
  /// Reads a date and a name from each row. `fitted` steps of the series come before the forecast.
  Holidays(const std::string& path, const Source& format, Series& series, std::int64_t fitted);

  std::string name() const { return screened_size > 0 ? "dates" : "holidays"; }
  std::vector<countdist::ComponentParameter> parameters(const countdist::SeriesScale& scale) const;
  countdist::StateSpace system(std::span<const double> values) const;
  Eigen::MatrixXd columns(Eigen::Index first, Eigen::Index count) const;

  /// Adds the steps of one day to a holiday.
  void add(const std::string& holiday, const Calendar& calendar, Time day);

  /// What --state keeps: the names, and not their steps. See mark_dates.
  void members(auto& archive) {
    std::vector<std::string> names;
    for (const auto& kind : steps) names.push_back(kind.first);
    archive(names, screened_size);
    for (const std::string& kind : names) steps[kind];
  }

  std::map<std::string, std::set<Eigen::Index>> steps;  ///< On which each holiday falls.
  /// For notable_dates, the root mean square of the effects. These have no common mean.
  double screened_size = 0;
};

/// The kinds of day, such as "25 December" or "day 1 of each month", that stood out in the counts
/// and come again within the horizon. The days of `listed` holidays are left to those.
Holidays notable_dates(const Calendar& calendar, std::span<const Count> counts,
                       const Eigen::VectorXd& offset, std::int64_t horizon,
                       const Holidays& listed = {});

/// Lists the steps before `end` of each kind of day that `dates` has.
void mark_dates(const Calendar& calendar, std::int64_t end, Holidays& dates);

/// The weekdays of monthly counts, and any days that were found.
countdist::Components calendar_effects(const Calendar& calendar, const Holidays& dates);

}  // namespace example
