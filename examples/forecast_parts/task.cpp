#include "task.hpp"

#include <algorithm>
#include <utility>

#include <countdist/structural/components.hpp>

#include "support/seasons.hpp"
#include "support/text.hpp"

namespace forecast {
namespace {

using example::counted;
using example::InputError;

bool has_count(const std::vector<countdist::Count>& counts, std::int64_t first, std::int64_t last) {
  return std::count(counts.begin() + first, counts.begin() + last, example::missing) < last - first;
}

// The work of a fit is about steps * (60 + the seasons' terms)^2. The budget allows an exact fit 14
// weeks of hours or 36 years of days, and the forecaster 13 years of hours.
std::int64_t affordable_steps(const Settings& settings, const example::Calendar& calendar,
                              std::int64_t steps) {
  const double budget = settings.is_exact() ? 1.5e8 : 1e10;
  for (;; steps -= steps / 100) {
    double terms = 60;
    for (const double period : example::Seasons(settings.periods, calendar, steps).periods)
      terms += static_cast<double>(countdist::Season{period}.columns(0, 1).cols());
    if (static_cast<double>(steps) * terms * terms < budget || steps < 1000) return steps;
  }
}

// Keeps the latest of `size` steps, from a count on. Returns how many it dropped.
std::int64_t shorten(const std::string& path, example::Series& series, const Settings& settings,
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
                              " are fitted; --history 0 fits all " + example::grouped(size) + ".");
  }
  return first;
}

Origin origin_at(const std::string& path, const example::Series& series, const Settings& settings,
                 std::int64_t size) {
  const auto split = series.counts.begin() + size;
  Origin origin{{series.counts.begin(), split},
                {split, series.counts.end()},
                settings.columns.at(path, series, 0, size),
                settings.columns.at(path, series, size, size + settings.horizon)};
  origin.observed.resize(static_cast<std::size_t>(settings.horizon), example::missing);
  // Where the stock ran out, the demand that was forecast is not known.
  for (std::size_t h = 0; h < origin.observed.size(); ++h) {
    if (origin.observed[h] != example::missing &&
        settings.columns.limit(series, size + static_cast<std::int64_t>(h)) <
            example::StockColumn::no_limit)
      origin.observed[h] = example::missing;
  }
  return origin;
}

}  // namespace

std::int64_t steps_with_counts(const example::Series& series, const Settings& settings) {
  const bool has_future = !series.covariates.empty() || !settings.state.empty();
  std::int64_t size = series.size();
  while (has_future && size > 0 && !has_count(series.counts, size - 1, size)) --size;
  return size;
}

Task::Task(const example::Source& source, example::Series read, const Settings& settings)
    : series(std::move(read)) {
  example::check_paths(settings.draws, settings.horizon);
  const std::vector<countdist::Count>& counts = series.counts;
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
  if (!settings.holidays.empty())
    holidays = example::Holidays(settings.holidays, source, series, size);
}

}  // namespace forecast
