#pragma once

#include <optional>
#include <string>
#include <vector>

#include <countdist/forecaster/model.hpp>
#include <countdist/structural/posterior.hpp>

#include "support/seasons.hpp"
#include "task.hpp"

namespace forecast {

/// A row of posterior.csv.
struct Parameter {
  std::string name;
  double mean;
  double sd;
  double ess;
  double rhat;
  std::array<double, 3> quantiles;  ///< At 2.5%, 50% and 97.5%.
};

/// What the outputs say of a fit. With --state it is stored.
struct Account {
  example::Seasons seasons = {};
  countdist::Status status = {};
  std::int64_t steps = 0;  ///< Of the fit.
  std::vector<Parameter> parameters = {};
  /// None with --priors. Those of a forecaster have the sd of their last step at every step.
  std::vector<countdist::ComponentPosterior> components = {};
  std::size_t stages = 1;
  example::Holidays dates = {};  ///< Those that the series itself showed.
  std::vector<countdist::Anomaly> anomalies = {};
  std::vector<std::string> findings = {};
};

/// A model at one origin, and its forecast. It has a forecaster or else an exact posterior.
struct Fit : Account {
  countdist::Forecast paths;
  std::vector<std::string> warnings;
  std::optional<countdist::Forecaster> forecaster = {};
  std::optional<countdist::LatentPosterior> posterior = {};
  std::vector<countdist::Surprise> surprises = {};
};

/// The forecaster's components other than its seasons: calendar effects and holidays.
countdist::Components further_components(const Task& task, const example::Holidays& dates);

/// The forecast of a forecaster that has taken the counts of `origin`.
Fit continued(Account account, const countdist::Forecaster& model, const Settings& settings,
              const Origin& origin);

/// The latent AR(1) model with --priors, the structural one with --method, and else the forecaster.
Fit fit_at(const Settings& settings, const Task& task, const Origin& origin);

/// What the fit found, in sentences: seasons, special days, and a forecaster's outliers and shifts.
std::vector<std::string> findings(const Task& task, const Account& fit,
                                  const countdist::ForecasterFit* model);

/// Missing where the quantile lies among paths that overflowed.
inline countdist::Count held_quantile(const countdist::Empirical& counts, double level) {
  return counts.cdf(countdist::Forecast::overflow - 1) < level ? countdist::missing
                                                               : counts.quantile(level);
}

}  // namespace forecast
