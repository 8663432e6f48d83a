#pragma once

#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "fit.hpp"

namespace forecast {

/// Where a count fell in its forecast: the chances of less, and of no more.
struct Rank {
  double below;
  double at_most;
};

inline constexpr std::size_t cycles_back = 10;  // How many counts give the baseline its quantiles.

// The latest counts a whole number of periods before step t, or the latest of all if there is none.
inline cd::Empirical same_season(const std::vector<cd::Count>& training, std::size_t t,
                                 double period) {
  std::vector<cd::Count> counts;
  for (double k = 1; counts.size() < cycles_back; ++k) {
    const auto lag = static_cast<std::size_t>(std::llround(k * period));
    if (lag > t) break;
    if (t - lag < training.size() && training[t - lag] != cd::missing)
      counts.push_back(training[t - lag]);
  }
  return counts.empty() ? same_season(training, t, 1) : cd::Empirical(counts);
}

// The mean quantile loss at the levels of forecast.csv, summed over the steps.
inline double total_loss(const Settings& settings, const Origin& origin,
                         const std::function<cd::Empirical(std::size_t)>& predict) {
  double total = 0;
  for (std::size_t h = 0; h < origin.observed.size(); ++h) {
    if (origin.observed[h] == cd::missing) continue;
    const cd::Empirical predictive = predict(h);
    for (const double level : settings.levels) {
      const cd::Count quantile = held_quantile(predictive, level);
      total += cd::quantile_loss(quantile == cd::missing ? cd::Forecast::overflow : quantile,
                                 origin.observed[h], level);
    }
  }
  return total / static_cast<double>(settings.levels.size());
}

struct Baseline {
  std::string name;
  std::vector<double> losses;  ///< One per origin.

  double total() const { return std::accumulate(losses.begin(), losses.end(), 0.0); }
};

// Of several seasons the one that did best is taken, which favours the baseline.
inline Baseline best_baseline(const Settings& settings, const Task& task) {
  std::vector<double> periods =
      Seasons(settings.periods, task.series.calendar, std::ssize(task.origin.training)).periods;
  if (periods.empty()) periods = {1};
  Baseline best;
  for (const double period : periods) {
    Baseline baseline{period == 1 ? "the quantiles of recent counts"
                                  : "same-season quantiles (period " + number(period, 5) + ")",
                      {}};
    for (const Origin& origin : task.backtests) {
      baseline.losses.push_back(total_loss(settings, origin, [&](std::size_t h) {
        return same_season(origin.training, origin.training.size() + h, period);
      }));
    }
    if (best.losses.empty() || baseline.total() < best.total()) best = baseline;
  }
  return best;
}

/// One for each count of `observed` that is not missing.
inline std::vector<Rank> ranks_of(const cd::Forecast& paths,
                                  const std::vector<cd::Count>& observed) {
  std::vector<Rank> ranks;
  for (Eigen::Index h = 0; h < paths.horizon(); ++h) {
    const cd::Count y = observed[static_cast<std::size_t>(h)];
    if (y == cd::missing) continue;
    const cd::Empirical step = paths.step(h);
    ranks.push_back({step.cdf(y - 1), step.cdf(y)});
  }
  return ranks;
}

/// Forecasts from earlier origins, scored beside the quantiles of the same season in earlier
/// cycles.
struct Backtest {
  Backtest(const Settings& settings, const Task& task) {
    if (task.backtests.empty()) return;
    const Baseline baseline = best_baseline(settings, task);
    double loss = 0;
    double covered = 0;
    std::int64_t unmixed = 0;
    for (std::size_t k = 0; k < task.backtests.size(); ++k) {
      const Origin& origin = task.backtests[k];
      const Fit fit = fit_at(settings, task, origin);
      const std::vector<Rank> own_ranks = ranks_of(fit.paths, origin.observed);
      const auto counts = static_cast<double>(own_ranks.size());
      const double own_loss = total_loss(settings, origin, [&](std::size_t h) {
        return fit.paths.step(static_cast<Eigen::Index>(h));
      });
      const double coverage = fit.paths.coverage(origin.observed, 0.95);
      origins.row({origin.training.size(),
                   task.series.calendar.label(std::ssize(origin.training) - 1), own_ranks.size(),
                   own_loss / counts, baseline.losses[k] / counts, coverage});
      ranks.insert(ranks.end(), own_ranks.begin(), own_ranks.end());
      loss += own_loss;
      covered += coverage * counts;
      unmixed += fit.status == cd::Status::poor_mixing ? 1 : 0;
    }

    const auto counts = static_cast<double>(ranks.size());
    summary = "Backtest from " + counted(std::ssize(task.backtests), "earlier origin") +
              ": quantile loss " + number(loss / counts) + " per count, against " +
              number(baseline.total() / counts) + " for " + baseline.name + "; " +
              percent(covered / counts, 0) + " inside the 95% band.";
    if (loss > baseline.total())
      warnings.push_back("In the backtest this model lost to " + baseline.name +
                         ", so they may serve you better.");
    if (unmixed > 0)
      warnings.push_back("The draws mixed poorly at " + counted(unmixed, "origin") +
                         " of the backtest.");
  }

  Sheet origins{{"last_step", "last_date", "counts", "loss", "baseline_loss", "coverage"}};
  std::vector<Rank> ranks;
  std::string summary;  ///< Empty without --backtest.
  std::vector<std::string> warnings;
};

}  // namespace forecast
