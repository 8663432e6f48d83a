#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <countdist/structural/options.hpp>

#include "support/input/series.hpp"
#include "support/input/timing.hpp"

namespace example {

namespace cd = countdist;

/// A user-defined component. The days of one name share an effect, which is shrunk toward the mean
/// effect of all holidays. So a holiday that has not come yet is forecast like the others.
class Holidays {
 public:
  Holidays() = default;

  /// Reads a date and a name from each row. `fitted` steps of the series come before the forecast.
  Holidays(const std::string& path, const Source& format, Series& series, std::int64_t fitted) {
    const Calendar& calendar = series.calendar;
    if (!calendar.dated()) throw InputError(format.path, 0, "--holidays needs a series with dates");
    RowReader rows({.path = path, .date_order = format.date_order});
    const Timing timing = find_timing(rows, Use::series);
    const auto names = index_of(rows.layout().kinds, Kind::text);
    RowDates row_dates(rows, timing);
    std::vector<std::pair<std::size_t, std::string>> listed;  // The number of a date, and a name.
    while (!timing.date.empty() && timing.steps.empty() && rows.next()) {
      listed.emplace_back(row_dates.place(), names ? clean_name(rows.cells()[*names]) : "");
    }
    const Dates dates = listed.empty() ? Dates() : row_dates.read(Rows::any, false);
    if (listed.empty() || dates.numbered)
      throw InputError(path, 0, "each holiday needs a date, as in 2024-12-25,Christmas");

    std::int64_t latest = -1;
    std::map<std::string, std::string>
        spellings;  // The first of each name, in any case and spacing.
    for (const auto& [date, text] : listed) {
      const std::string& holiday =
          spellings.emplace(name_key(text), text.empty() ? "holiday" : text).first->second;
      add(holiday, calendar, dates.times[date]);
      latest = std::max(latest, calendar.steps_of_day(dates.times[date]).second - 1);
    }

    // Weeks often end on a Friday, a Saturday or a Sunday, and the dates cannot show it.
    if (calendar.seconds == one_week && weekday(calendar.start) >= 4 && !calendar.dated_by_end &&
        format.dated_by.empty())
      series.warnings.emplace_back(
          "Holidays: each week is taken to start on its date; if it ends then, give --dated-by "
          "end.");
    for (const std::string& warning : rows.warnings.texts())
      series.warnings.push_back("Holidays: " + warning);
    if (std::none_of(steps.begin(), steps.end(),
                     [&](const auto& one) { return *one.second.begin() < fitted; }))
      throw InputError(path, 0, "no holiday falls among the fitted counts; list past ones too");
    if (latest < fitted)
      series.warnings.emplace_back(
          "No holiday lies after the fitted counts; list future ones too.");
  }

  std::string name() const { return screened_size > 0 ? "dates" : "holidays"; }

  std::vector<countdist::ComponentParameter> parameters(const countdist::SeriesScale& scale) const {
    if (screened_size > 0) return {{"date_sd", cd::Prior::log_normal(std::log(screened_size), 1)}};
    return {{"holiday_sd", cd::Prior::half_normal(scale.spread)}};
  }

  // The first column is that of all holidays.
  countdist::StateSpace system(std::span<const double> values) const {
    cd::StateSpace result{.coefficient_sd =
                              Eigen::VectorXd::Constant(1 + std::ssize(steps), values[0])};
    if (screened_size > 0) result.coefficient_sd[0] = 0;
    return result;
  }

  Eigen::MatrixXd columns(Eigen::Index first, Eigen::Index count) const {
    Eigen::MatrixXd result = Eigen::MatrixXd::Zero(count, 1 + std::ssize(steps));
    Eigen::Index j = 1;
    for (const auto& [holiday, own] : steps) {
      for (auto t = own.lower_bound(first); t != own.lower_bound(first + count); ++t)
        result(*t - first, 0) = result(*t - first, j) = 1;
      ++j;
    }
    return result;
  }

  /// Adds the steps of one day to a holiday.
  void add(const std::string& holiday, const Calendar& calendar, Time day) {
    const auto [first, last] = calendar.steps_of_day(day);
    for (std::int64_t t = std::max<std::int64_t>(first, 0); t < last; ++t) steps[holiday].insert(t);
  }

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

}  // namespace example
