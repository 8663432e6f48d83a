#pragma once

// From a file to the covariates and counts of a training part and a test part.

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>
#include <stdexcept>

#include <countdist/core/eigen.hpp>
#include <countdist/regression/network_options.hpp>

#include "support/input/stamp.hpp"
#include "support/support.hpp"

namespace arrivals {

namespace cd = countdist;
using namespace example;

struct Settings {
  std::vector<std::string> families = {"poisson", "negbinomial", "genpoisson"};
  std::vector<int> hidden = cd::NetworkOptions{}.hidden;
  int networks = 3;
  int max_epochs = cd::NetworkOptions{}.max_iterations;
  std::vector<std::string> covariates = {};
  std::string category = {};
  std::string split = {};
  int test_from_day = 0;
  std::vector<int> hours = {4, 8, 13, 18};
  std::uint64_t seed = 1;
};

/// Some steps of a series, with their covariates.
struct Part {
  std::vector<std::int64_t> steps = {};
  Eigen::MatrixXd X = {};
  std::vector<Count> y = {};
};

struct Design {
  std::vector<std::string> names = {};
  Part training = {};
  Part test = {};              ///< Also the steps after the last count, whose counts are missing.
  std::vector<int> days = {};  ///< The number of each training row's day, from 1.
  std::string description = {};
  std::vector<std::string> warnings = {};
};

/// Whether the series has several steps a day, and so a time of day to model.
inline bool has_hours(const Calendar& calendar) {
  return calendar.seconds > 0 && calendar.seconds < one_day;
}

inline constexpr std::int64_t max_categories = 50;

inline std::size_t at(std::int64_t step) { return static_cast<std::size_t>(step); }

struct Column {
  std::string name;
  std::function<double(std::int64_t step)> value;
};

// The hours and weekdays of some steps. There are none if a step is a week or longer.
struct Seen {
  Seen(const Calendar& calendar, const std::vector<std::int64_t>& steps) {
    if (calendar.seconds <= 0 || calendar.seconds >= one_week) return;
    for (const std::int64_t t : steps) {
      hours.insert(to_civil(calendar.time(t)).hour);
      days.insert(weekday(calendar.time(t)));
    }
  }

  bool lacks(Time time) const {
    return !days.empty() && !(hours.contains(to_civil(time).hour) && days.contains(weekday(time)));
  }

  std::set<int> hours;
  std::set<int> days;
};

// Indicators are made for the hours and weekdays that training has seen.
inline std::vector<Column> make_columns(const Series& series, const Seen& seen) {
  const Calendar& calendar = series.calendar;
  const auto hour_of = [&calendar](std::int64_t t) { return to_civil(calendar.time(t)).hour; };
  const auto day_of = [&calendar](std::int64_t t) { return weekday(calendar.time(t)); };
  const auto is_weekday = [](const std::string& name) { return name_key(name) == "weekday"; };

  std::vector<Column> columns;
  if (!has_hours(calendar)) columns.push_back({"intercept", [](std::int64_t) { return 1; }});
  for (const int hour : has_hours(calendar) ? seen.hours : std::set<int>()) {
    columns.push_back(
        {"hour " + std::to_string(hour), [=](std::int64_t t) { return hour_of(t) == hour; }});
  }
  for (const int day : seen.days) {
    if (day == *seen.days.begin() || std::ranges::any_of(series.covariate_names, is_weekday))
      continue;
    columns.push_back({weekday_name(day), [=](std::int64_t t) { return day_of(t) == day; }});
  }
  for (std::size_t j = 0; j < series.covariates.size(); ++j) {
    columns.push_back({series.covariate_names[j],
                       [&series, j](std::int64_t t) { return series.covariates[j][at(t)]; }});
  }
  return columns;
}

inline void fill(Part& part, const Series& series, const std::vector<Column>& columns) {
  part.X.resize(std::ssize(part.steps), std::ssize(columns));
  for (Eigen::Index i = 0; i < part.X.rows(); ++i) {
    const std::int64_t t = part.steps[at(i)];
    part.y.push_back(t < series.size() ? series.counts[at(t)] : missing);
    for (Eigen::Index j = 0; j < part.X.cols(); ++j) part.X(i, j) = columns[at(j)].value(t);
  }
}

// The first step of the test part: at --split, or else the start of a day four fifths of the way.
inline std::int64_t first_test_step(const Calendar& calendar,
                                    const std::vector<std::int64_t>& observed,
                                    const std::string& split) {
  const auto step_from = [&calendar](Time time) {
    const std::int64_t step = calendar.step(time);
    return calendar.time(step) < time ? step + 1 : step;
  };
  if (split.empty()) {
    const std::int64_t step = observed[observed.size() * 4 / 5];
    const std::int64_t midnight =
        has_hours(calendar) ? step_from(floor_time(calendar.time(step), one_day)) : step;
    return midnight > observed.front() ? midnight : step;
  }
  const std::optional<Stamp> stamp = parse_stamp(split, true);
  const std::optional<Time> time =
      stamp && !stamp->open_order ? stamp->time(DateOrder::ymd) : std::nullopt;
  if (!time) {
    throw std::invalid_argument("--split is " + quote(split) +
                                ", but must be a date written like 2024-03-31");
  }
  return step_from(*time);
}

// Without hours, each step counts as a day.
inline std::vector<int> number_days(const Calendar& calendar,
                                    const std::vector<std::int64_t>& steps) {
  const auto day_of = [&](std::size_t i) {
    return has_hours(calendar) ? floor_time(calendar.time(steps[i]), one_day) : steps[i];
  };
  std::vector<int> days{1};
  for (std::size_t i = 1; i < steps.size(); ++i) {
    days.push_back(days.back() + (day_of(i) != day_of(i - 1) ? 1 : 0));
  }
  return days;
}

/// The file's counts; for an event log with --category, then those of each category.
inline std::vector<Series> read_arrivals(const Source& source, const Settings& settings) {
  std::vector<Series> all{read_series(source, settings.covariates, Use::events)};
  if (!all[0].rows_counted && !settings.category.empty())
    throw InputError(source.path, 0, "--category needs an event log, but these rows hold counts");
  const std::vector<std::string>& covariates = all[0].covariate_names;
  if (std::count(covariates.begin(), covariates.end(), all[0].name) > 0) {
    throw InputError(source.path, 0,
                     quote(all[0].name) + " holds the counts, so it cannot be in --covariates");
  }
  if (settings.category.empty()) return all;
  const std::vector<Series> each = read_categories(source, settings.category);
  if (std::ssize(each) > max_categories) {
    throw InputError(source.path, 0,
                     "--category " + quote(settings.category) + " has " +
                         counted(std::ssize(each), "value") + ", and the limit is " +
                         grouped(max_categories));
  }
  all.insert(all.end(), each.begin(), each.end());
  return all;
}

/// Builds the columns and splits the rows. Errors name the file at `path`.
inline Design make_design(const Series& series, const Settings& settings, const std::string& path) {
  const Calendar& calendar = series.calendar;
  const bool by_day = settings.test_from_day > 0;
  if (!calendar.dated() && (by_day || !settings.split.empty())) {
    throw InputError(path, 0, "there are no dates to split by; name them with --date-column");
  }
  const auto has_covariates = [&series](std::int64_t t) {
    return std::all_of(series.covariates.begin(), series.covariates.end(), [&](const auto& values) {
      return t < series.size() && std::isfinite(values[at(t)]);
    });
  };
  std::vector<std::int64_t> observed;
  for (std::int64_t t = 0; t < series.size(); ++t) {
    if (series.counts[at(t)] != missing && has_covariates(t)) observed.push_back(t);
  }
  if (observed.empty()) throw InputError(path, 0, "no count has all of its --covariates");

  Design design;
  if (std::ssize(observed) < series.observed()) {
    design.warnings.push_back("Left out for want of a covariate: " +
                              counted(series.observed() - std::ssize(observed), "count") + ".");
  }
  const std::int64_t first = first_test_step(calendar, observed, settings.split);
  for (const std::int64_t t : observed) {
    const bool tested =
        by_day ? to_civil(calendar.time(t)).day >= settings.test_from_day : t >= first;
    (tested ? design.test : design.training).steps.push_back(t);
  }
  const std::int64_t week =
      calendar.seconds > 0 ? static_cast<std::int64_t>(calendar.steps_in(7)) : 0;
  for (std::int64_t t = observed.back() + 1; t < series.size() + week; ++t) {
    if (has_covariates(t)) design.test.steps.push_back(t);
  }
  const auto tested = [&] {
    return std::count_if(design.test.steps.begin(), design.test.steps.end(),
                         [&](std::int64_t t) { return t <= observed.back(); });
  };
  const Seen seen(calendar, design.training.steps);
  const auto is_unseen = [&](std::int64_t t) { return seen.lacks(calendar.time(t)); };
  if (const auto dropped = std::erase_if(design.test.steps, is_unseen); dropped > 0) {
    design.warnings.push_back("Not predicted, as the training part lacks their hour or weekday: " +
                              counted(static_cast<std::int64_t>(dropped), calendar.unit()) + ".");
  }
  if (design.training.steps.empty() || tested() == 0) {
    throw InputError(
        path, 0,
        std::string("the split leaves no counts to ") +
            (tested() == 0 ? "test on at an hour and weekday that training has" : "train on") +
            "; give more data, or another --split or --test-from-day");
  }

  const std::vector<Column> columns = make_columns(series, seen);
  for (const Column& column : columns) design.names.push_back(column.name);
  fill(design.training, series, columns);
  fill(design.test, series, columns);
  design.days = number_days(calendar, design.training.steps);
  if (design.days.back() < 2) {
    throw InputError(path, 0,
                     "the training part needs at least two days, or two counts if there are no "
                     "hours; give more data or a later --split");
  }
  design.description =
      "Trained on " + counted(std::ssize(design.training.steps), calendar.unit()) +
      " and tested on " + grouped(tested()) +
      (by_day ? ", from day " + std::to_string(settings.test_from_day) + " of each month"
              : ", from " +
                    (calendar.dated() ? calendar.label(first) : "step " + grouped(first + 1))) +
      ". Covariates beside the calendar: " +
      (series.covariates.empty() ? "none (name some with --covariates)"
                                 : join(series.covariate_names)) +
      ".";
  return design;
}

}  // namespace arrivals
