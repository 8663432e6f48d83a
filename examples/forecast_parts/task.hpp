#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <countdist/ar1/series.hpp>

#include "support/holidays.hpp"
#include "support/input/series.hpp"
#include "support/regressors.hpp"

namespace forecast {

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
  example::RegressorColumns columns;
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
  std::vector<countdist::Count> training;
  std::vector<countdist::Count> observed;  ///< One per step ahead; missing where it is not known.
  countdist::Regressors past;
  countdist::Regressors future;
};

/// The steps of a series, without the rows at its end that only hold the future's regressors. A
/// stored model leaves any such rows open, as their counts may yet come.
std::int64_t steps_with_counts(const example::Series& series, const Settings& settings);

/// What the files hold.
struct Task {
  Task(const example::Source& source, example::Series read, const Settings& settings);

  example::Series series;    ///< From the first step that is fitted.
  std::string description;   ///< Of all that was read.
  std::int64_t dropped = 0;  ///< The steps before the first that is fitted.
  example::Holidays holidays;
  Origin origin;
  std::vector<Origin> backtests;  ///< A horizon apart, oldest first. The last ends at `origin`.
};

}  // namespace forecast
