#include "holidays.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/input/timing.hpp"
#include "support/text.hpp"

namespace forecast {

namespace cd = countdist;

Holidays::Holidays(const std::string& path, const example::Source& format, example::Series& series,
                   std::int64_t fitted) {
  const example::Calendar& calendar = series.calendar;
  if (!calendar.dated())
    throw example::InputError(format.path, 0, "--holidays needs a series with dates");
  example::RowReader rows({.path = path, .date_order = format.date_order});
  const example::Timing timing = example::find_timing(rows, example::Use::series);
  const auto names = example::index_of(rows.layout().kinds, example::Kind::text);
  example::RowDates row_dates(rows, timing);
  std::vector<std::pair<std::size_t, std::string>> listed;  // The number of a date, and a name.
  while (!timing.date.empty() && timing.steps.empty() && rows.next()) {
    listed.emplace_back(row_dates.place(), names ? example::clean_name(rows.cells()[*names]) : "");
  }
  const example::Dates dates =
      listed.empty() ? example::Dates() : row_dates.read(example::Rows::any, false);
  if (listed.empty() || dates.numbered)
    throw example::InputError(path, 0, "each holiday needs a date, as in 2024-12-25,Christmas");

  std::int64_t latest = -1;
  std::map<std::string, std::string> spellings;  // The first of each name, in any case and spacing.
  for (const auto& [date, text] : listed) {
    const std::string& holiday =
        spellings.emplace(example::name_key(text), text.empty() ? "holiday" : text).first->second;
    const auto [first, last] = calendar.steps_of_day(dates.times[date]);
    for (std::int64_t t = std::max<std::int64_t>(first, 0); t < last; ++t) steps[holiday].insert(t);
    latest = std::max(latest, last - 1);
  }

  // Weeks often end on a Friday, a Saturday or a Sunday, and the dates cannot show it.
  if (calendar.seconds == example::one_week && example::weekday(calendar.start) >= 4 &&
      !calendar.dated_by_end && format.dated_by.empty())
    series.warnings.emplace_back(
        "Holidays: each week is taken to start on its date; if it ends then, give --dated-by end.");
  for (const std::string& warning : rows.warnings.texts())
    series.warnings.push_back("Holidays: " + warning);
  if (std::none_of(steps.begin(), steps.end(),
                   [&](const auto& one) { return *one.second.begin() < fitted; }))
    throw example::InputError(path, 0,
                              "no holiday falls among the fitted counts; list past ones too");
  if (latest < fitted)
    series.warnings.emplace_back("No holiday lies after the fitted counts; list future ones too.");
}

std::vector<cd::ComponentParameter> Holidays::parameters(const cd::SeriesScale& scale) const {
  if (screened_size > 0) return {{"date_sd", cd::Prior::log_normal(std::log(screened_size), 1)}};
  return {{"holiday_sd", cd::Prior::half_normal(scale.spread)}};
}

// The first column is that of all holidays.
cd::StateSpace Holidays::system(std::span<const double> values) const {
  cd::StateSpace result{.coefficient_sd =
                            Eigen::VectorXd::Constant(1 + std::ssize(steps), values[0])};
  if (screened_size > 0) result.coefficient_sd[0] = 0;
  return result;
}

Eigen::MatrixXd Holidays::columns(Eigen::Index first, Eigen::Index count) const {
  Eigen::MatrixXd result = Eigen::MatrixXd::Zero(count, 1 + std::ssize(steps));
  Eigen::Index j = 1;
  for (const auto& [holiday, own] : steps) {
    for (auto t = own.lower_bound(first); t != own.lower_bound(first + count); ++t)
      result(*t - first, 0) = result(*t - first, j) = 1;
    ++j;
  }
  return result;
}

}  // namespace forecast
