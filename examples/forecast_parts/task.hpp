#pragma once

// The settings, and the counts and regressors of each origin.

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <countdist/ar1/series.hpp>
#include <countdist/structural/components.hpp>

#include "support/notable_dates.hpp"
#include "support/regressors.hpp"
#include "support/seasons.hpp"
#include "support/support.hpp"

namespace forecast {

namespace cd = countdist;
using namespace example;

struct Settings {
  std::int64_t horizon = 14;
  std::int64_t holdout = 0;
  std::int64_t backtest = 0;
  std::int64_t history = -1;  ///< Unless given, what a budget of work allows.
  std::int64_t draws = 10'000;
  std::string family = "genpoisson";
  std::string priors;  ///< Empty for the structural model.
  std::string method = "approximate";
  std::optional<std::vector<double>> periods;
  std::string holidays;
  RegressorColumns columns;
  std::vector<double> levels{0.025, 0.5, 0.975};  ///< Those of --quantiles follow.
  std::int64_t capacity = -1;
  int threads = 0;
  std::uint64_t seed = 1;
  std::string state;
  double surprise_level = 1e-3;

  bool is_exact() const { return method != "approximate" || !priors.empty(); }
};

/// A series as it stood at one time: what is fitted, and what is forecast.
struct Origin {
  std::vector<cd::Count> training;
  std::vector<cd::Count> observed;  ///< One per step ahead; missing where it is not known.
  cd::Regressors past;
  cd::Regressors future;
};

inline bool has_count(const std::vector<cd::Count>& counts, std::int64_t first, std::int64_t last) {
  return std::count(counts.begin() + first, counts.begin() + last, missing) < last - first;
}

// The work of a fit is about steps * (other terms + the seasons' terms)^2. The budget allows an
// exact fit 14 weeks of hours or 36 years of days, and the forecaster 13 years of hours.
inline std::int64_t affordable_steps(const Settings& settings, const Calendar& calendar,
                                     std::int64_t steps) {
  constexpr double other_terms = 60;
  constexpr std::int64_t always_affordable = 1000;
  const double budget = settings.is_exact() ? 1.5e8 : 1e10;
  for (;; steps -= steps / 100) {
    double terms = other_terms;
    for (const double period : Seasons(settings.periods, calendar, steps).periods)
      terms += static_cast<double>(cd::Season{period}.columns(0, 1).cols());
    if (static_cast<double>(steps) * terms * terms < budget || steps < always_affordable)
      return steps;
  }
}

// Keeps the latest of `size` steps, from a count on. Returns how many it dropped.
inline std::int64_t shorten(const std::string& path, Series& series, const Settings& settings,
                            std::int64_t size) {
  if (settings.history == 0 || (settings.history < 0 && !settings.priors.empty())) return 0;
  std::int64_t first =
      size -
      (settings.history > 0 ? settings.history : affordable_steps(settings, series.calendar, size));
  if (first <= 0) return 0;
  if (!has_count(series.counts, first, size)) {
    throw InputError(path, 0,
                     "there is no count in the latest " + counted(size - first, "step") +
                         "; give a longer --history");
  }
  while (!has_count(series.counts, first, first + 1)) ++first;
  const auto drop = [first](auto& values) { values.erase(values.begin(), values.begin() + first); };
  drop(series.counts);
  drop(series.lines);
  for (std::vector<double>& covariate : series.covariates) drop(covariate);
  series.calendar = series.calendar.from(first);
  if (settings.history < 0) {
    series.warnings.push_back("To save time, only the latest " +
                              counted(size - first, series.calendar.unit()) +
                              " are fitted; --history 0 fits all " + grouped(size) + ".");
  }
  return first;
}

inline Origin origin_at(const std::string& path, const Series& series, const Settings& settings,
                        std::int64_t size) {
  const auto split = series.counts.begin() + size;
  Origin origin{{series.counts.begin(), split},
                {split, series.counts.end()},
                settings.columns.at(path, series, 0, size),
                settings.columns.at(path, series, size, size + settings.horizon)};
  origin.observed.resize(static_cast<std::size_t>(settings.horizon), missing);
  // Where the stock ran out, the demand that was forecast is not known.
  for (std::size_t h = 0; h < origin.observed.size(); ++h) {
    if (origin.observed[h] != missing &&
        settings.columns.limit(series, size + static_cast<std::int64_t>(h)) < StockColumn::no_limit)
      origin.observed[h] = missing;
  }
  return origin;
}

/// The steps of a series, without the rows at its end that only hold the future's regressors. A
/// stored model leaves any such rows open, as their counts may yet come.
inline std::int64_t steps_with_counts(const Series& series, const Settings& settings) {
  const bool has_future = !series.covariates.empty() || !settings.state.empty();
  std::int64_t size = series.size();
  while (has_future && size > 0 && !has_count(series.counts, size - 1, size)) --size;
  return size;
}

/// What the files hold.
struct Task {
  Task(const Source& source, Series read, const Settings& settings) : series(std::move(read)) {
    check_paths(settings.draws, settings.horizon);
    const std::vector<cd::Count>& counts = series.counts;
    std::int64_t size =
        std::max<std::int64_t>(steps_with_counts(series, settings) - settings.holdout, 0);
    const auto refuse = [&](const std::string& flag) {
      throw InputError(source.path, 0,
                       flag + " leaves no count to fit, of " + counted(series.size(), "step"));
    };
    if (!has_count(counts, 0, size)) {
      if (settings.holdout == 0) throw InputError(source.path, 0, "there is no count to fit");
      refuse("--holdout " + std::to_string(settings.holdout));
    }
    dropped = shorten(source.path, series, settings, size);
    size -= dropped;
    origin = origin_at(source.path, series, settings, size);

    for (std::int64_t end = size - settings.backtest * settings.horizon; end < size;
         end += settings.horizon) {
      if (end <= 0 || !has_count(counts, 0, end)) {
        refuse("--backtest " + std::to_string(settings.backtest) + " with --horizon " +
               std::to_string(settings.horizon));
      }
      if (has_count(counts, end, end + settings.horizon))
        backtests.push_back(origin_at(source.path, series, settings, end));
    }
    if (settings.backtest > 0 && backtests.empty())
      throw InputError(source.path, 0, "the steps that --backtest would score have no count");
    if (!settings.holidays.empty()) holidays = Holidays(settings.holidays, source, series, size);
  }

  Series series;             ///< From the first step that is fitted.
  std::string description;   ///< Of all that was read.
  std::int64_t dropped = 0;  ///< The steps before the first that is fitted.
  Holidays holidays;
  Origin origin;
  std::vector<Origin> backtests;  ///< A horizon apart, oldest first. The last ends at `origin`.
};

}  // namespace forecast
