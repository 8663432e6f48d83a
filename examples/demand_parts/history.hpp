#pragma once

// Which of an item's counts the model sees.

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <countdist/ar1/series.hpp>

#include "cluster.hpp"
#include "items.hpp"
#include "support/seasons.hpp"

namespace demand {

inline bool is_sale(cd::Count count) { return count > 0; }

inline cd::Regressors rows_of(const cd::Series& item, std::int64_t first, std::int64_t count,
                              const Settings& settings) {
  if (settings.covariates.empty()) return {};
  return {item.regressors.covariates.block(first, 0, count, std::ssize(settings.covariates))};
}

inline double limit_at(const cd::Series& item, std::int64_t step, const Settings& settings) {
  const Eigen::MatrixXd& columns = item.regressors.covariates;
  return settings.stock.limit(item.y[static_cast<std::size_t>(step)],
                              columns(step, columns.cols() - 1));
}

// The steps from `first` on, or as many of the latest as --history allows, without the held-out
// ones.
inline cd::Series steps_from(const cd::Series& item, std::int64_t first, const Settings& settings) {
  const std::int64_t end = std::ssize(item.y) - settings.holdout;
  first = std::max(first, settings.first_fitted(end));
  cd::Series past{item.name,
                  {item.y.begin() + first, item.y.begin() + end},
                  rows_of(item, first, end - first, settings),
                  item.group,
                  end - settings.first_fitted(end)};
  std::vector<double> limits;
  for (std::int64_t t = first; t < end && settings.stock.given(); ++t) {
    limits.push_back(limit_at(item, t, settings));
    // An empty shelf tells nothing.
    if (limits.back() == 0) past.y[limits.size() - 1] = cd::missing;
  }
  past.regressors.known = limits;
  return past;
}

// Where all items share one model, a count with a mistyped extra digit would widen every forecast.
// The hierarchical model sets such counts aside itself.
inline void hide_typos(std::vector<cd::Count>& counts) {
  constexpr cd::Count typo_factor = 40;  // Over the next largest counts.
  while (const auto step = wild_step(counts, typo_factor)) counts[*step] = cd::missing;
}

// The step of the first sale, or the first held-out step if there is none before it.
inline std::int64_t first_sale(const cd::Series& item, const Settings& settings) {
  return std::find_if(item.y.begin(), item.y.end() - settings.holdout, is_sale) - item.y.begin();
}

inline void check_sizes(const Source& source, const Items& items, const Settings& settings) {
  if (settings.holdout + 2 > items.end) {
    throw InputError(source.path, 0,
                     "the fit needs at least 2 steps, but there are " + std::to_string(items.end) +
                         " and --holdout is " + std::to_string(settings.holdout));
  }
  const std::int64_t known = std::max<std::int64_t>(settings.holdout + items.future_steps(), 0);
  if (!settings.covariates.empty() && known < settings.horizon) {
    throw InputError(source.path, 0,
                     "the forecast needs the covariates for " + counted(settings.horizon, "step") +
                         " ahead, but the file has " + std::to_string(known) +
                         "; add rows without a count, or change --horizon or --holdout");
  }
  check_paths(settings.draws, settings.horizon);
}

/// The default of --history: 1,100 steps, or three of the calendar's second cycle if that is more.
inline std::int64_t usual_history(const Calendar& calendar, const Settings& settings) {
  std::vector<double> periods = Seasons(settings.periods, calendar, limits::steps).periods;
  if (!settings.periods) periods.resize(2);
  double steps = 1100;  // Three years of days.
  for (const double period : periods) steps = std::max(steps, 3 * period);
  return static_cast<std::int64_t>(steps);
}

/// The item before its held-out steps, from its first sale on if it had one.
inline cd::Series history(const cd::Series& item, const Settings& settings) {
  const std::int64_t first = first_sale(item, settings);
  const bool sold = first < std::ssize(item.y) - settings.holdout;
  return steps_from(item, sold && !settings.keep_leading_zeros ? first : 0, settings);
}

/// The item's steps that its stored state has not taken, or nothing if it has to be fitted: it is
/// new, or has its first sale there.
inline std::optional<cd::Series> news(const cd::Series& item, const Taken& taken,
                                      const Settings& settings) {
  const std::int64_t first = first_sale(item, settings);
  const bool is_launched =
      !settings.keep_leading_zeros && first >= taken.before && first < std::ssize(item.y);
  if (taken.model.empty() || is_launched) return {};
  return steps_from(item, taken.before, settings);
}

/// The covariates of the steps to forecast.
inline cd::Regressors future(const cd::Series& item, const Settings& settings) {
  cd::Regressors rows =
      rows_of(item, std::ssize(item.y) - settings.holdout, settings.horizon, settings);
  if (settings.stock.given()) rows.known = StockColumn::no_limit;
  return rows;
}

/// The demand at the steps that are scored. It is missing where the item sold out.
inline std::vector<cd::Count> held_out(const cd::Series& item, const Settings& settings) {
  std::vector<cd::Count> counts;
  for (auto t = std::ssize(item.y) - settings.holdout; std::ssize(counts) < settings.scored();
       ++t) {
    const bool sold_out =
        settings.stock.given() && limit_at(item, t, settings) < StockColumn::no_limit;
    counts.push_back(sold_out ? cd::missing : item.y[static_cast<std::size_t>(t)]);
  }
  return counts;
}

/// This process's share of the histories that the pooled model is estimated from. Without a
/// cluster it has them all. There is no result if none has a sale.
inline std::optional<std::vector<cd::Series>> pooling_histories(std::span<const cd::Series> items,
                                                                const Settings& settings,
                                                                const Cluster* cluster) {
  std::vector<cd::Series> histories;
  bool informative = false;
  for (std::size_t i = 0; i < items.size(); ++i) {
    // The first sale was picked for being positive, so it would bias the estimates.
    const std::int64_t first = settings.keep_leading_zeros ? 0 : first_sale(items[i], settings) + 1;
    if (first >= std::ssize(items[i].y) - settings.holdout) continue;
    cd::Series past = steps_from(items[i], first, settings);
    if (!settings.hierarchical()) hide_typos(past.y);
    informative = informative || std::any_of(past.y.begin(), past.y.end(), is_sale);
    if (cluster == nullptr || cluster->owns(i)) histories.push_back(std::move(past));
  }
  return informative ? std::optional(std::move(histories)) : std::nullopt;
}

}  // namespace demand
