#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include <countdist/ar1/fit.hpp>
#include <countdist/forecaster/fit.hpp>
#include <countdist/scoring/diagnostics.hpp>
#include <countdist/structural/fit.hpp>

#include "findings.hpp"
#include "support/families.hpp"
#include "support/seasons.hpp"
#include "support/state.hpp"

namespace forecast {

/// A model at one origin, and its forecast. It has a forecaster or else an exact posterior.
struct Fit : Account {
  cd::Forecast paths;
  std::vector<std::string> warnings;
  std::optional<cd::Forecaster> forecaster = {};
  std::optional<cd::LatentPosterior> posterior = {};
  std::vector<cd::Surprise> surprises = {};
};

/// Missing where the quantile lies among paths that overflowed.
inline cd::Count held_quantile(const cd::Empirical& counts, double level) {
  return counts.cdf(cd::Forecast::overflow - 1) < level ? cd::missing : counts.quantile(level);
}

// Ar1Options and StructuralOptions have these members in common.
template <class Options>
Options common_options(const Settings& settings, const Origin& origin, Progress& progress) {
  return {.covariates = origin.past.covariates,
          .offset = origin.past.offset,
          .method = settings.method == "importance" ? cd::Ar1Method::importance_sampling
                    : settings.method == "chain"    ? cd::Ar1Method::markov_chain
                                                    : cd::Ar1Method::automatic,
          .path_draws = 0,
          .threads = settings.threads,
          .known = origin.past.known,
          .observer = progress.observer()};
}

// The intercept of the autoregression: beta0 = level (1 - beta1).
inline cd::ParameterPosterior beta0(const cd::LatentPosterior& posterior,
                                    const std::string& stage) {
  const cd::ParameterPosterior& level = posterior.parameter(stage + "level");
  const cd::ParameterPosterior& beta1 = posterior.parameter(stage + "beta1");
  const Eigen::VectorXd draws = level.draws.array() * (1 - beta1.draws.array());
  const Eigen::Map<const Eigen::MatrixXd> runs(draws.data(), draws.size() / posterior.runs,
                                               posterior.runs);
  const double mean = draws.mean();
  const double variance =
      (draws.array() - mean).square().sum() / static_cast<double>(draws.size() - 1);
  // Resampled draws repeat. cd::ess cannot see that, so the fit's own ESS bounds it.
  const double ess = std::min(cd::ess(runs), std::max(level.ess, beta1.ess));
  return {stage + "beta0", mean, std::sqrt(variance), ess, cd::rhat(runs), draws};
}

// The same by the delta method.
inline cd::ParameterEstimate beta0(const cd::Forecaster& model, const std::string& stage) {
  const cd::ParameterEstimate& level = model.parameter(stage + "level");
  const cd::ParameterEstimate& beta1 = model.parameter(stage + "beta1");
  const double estimate = level.estimate * (1 - beta1.estimate);
  const double error = std::hypot(level.standard_error * (1 - beta1.estimate),
                                  level.estimate * beta1.standard_error);
  return {stage + "beta0", estimate, error, estimate - 1.96 * error, estimate + 1.96 * error};
}

// For programs that read posterior.csv by position, every model has its rows in one order: those of
// the AR(1) model, the structural model's others, and then those that only the forecaster has.
template <class Model>
auto in_order(const Model& model, bool staged, const std::vector<std::string>& last = {}) {
  std::array<decltype(model.parameters), 3> groups;
  for (const auto& parameter : model.parameters) {
    const std::string stage = parameter.name.substr(0, staged ? parameter.name.find('.') + 1 : 0);
    const std::string own = parameter.name.substr(stage.size());
    if (own == "beta1") groups[0].push_back(beta0(model, stage));
    const auto starts = [&](std::string_view prefix) { return own.starts_with(prefix); };
    const bool added =
        std::ranges::any_of(std::array{"level_", "trend_", "season_", "holiday_"}, starts);
    groups[std::ranges::any_of(last, starts) ? 2 : added ? 1 : 0].push_back(parameter);
  }
  for (const std::size_t k : {1U, 2U})
    groups[0].insert(groups[0].end(), groups[k].begin(), groups[k].end());
  return groups[0];
}

inline cd::Rng engine_of(const Settings& settings) {
  return cd::Rng(settings.seed, /*stream=*/~std::uint64_t{0});
}

/// The forecaster's components other than its seasons: calendar effects and holidays.
inline cd::Components further_components(const Task& task, const Holidays& dates) {
  cd::Components all = calendar_effects(task.series.calendar, dates);
  if (!task.holidays.steps.empty()) all.emplace_back(task.holidays);
  return all;
}

/// The forecast of a forecaster that has taken the counts of `origin`.
inline Fit continued(Account account, const cd::Forecaster& model, const Settings& settings,
                     const Origin& origin) {
  cd::Rng rng = engine_of(settings);
  Fit fit{std::move(account), model.forecast(settings.horizon, rng, origin.future, settings.draws),
          model.warnings_for(origin.future), model};
  // The fit's warnings concern its last count, so they lapse after an update.
  if (model.steps() == fit.steps)
    fit.warnings.insert(fit.warnings.end(), model.warnings.begin(), model.warnings.end());
  return fit;
}

inline Fit with_forecaster(const Settings& settings, const Task& task, const Origin& origin,
                           Account fit) {
  const Calendar& calendar = task.series.calendar;
  // A stored model forecasts on until its refit.
  const std::int64_t ahead =
      settings.horizon + (settings.state.empty() ? 0 : State::refit_interval(calendar, fit.steps));
  fit.dates = notable_dates(calendar, origin.training, origin.past.offset, ahead, task.holidays);
  Progress progress("Fitting");
  const cd::ForecasterOptions options{.periods = fit.seasons.periods,
                                      .also = further_components(task, fit.dates),
                                      .covariates = origin.past.covariates,
                                      .offset = origin.past.offset,
                                      .known = origin.past.known,
                                      .observer = progress.observer()};
  const cd::ForecasterFit model =
      with_family(settings.family, settings.columns.stock.given(),
                  [&]<class D>() { return cd::fit_forecaster<D>(origin.training, options); });
  fit.status = model.status;
  fit.stages = static_cast<std::size_t>(std::ranges::count_if(
      model.parameters, [](const auto& one) { return one.name.ends_with("noise_sd"); }));
  std::vector<std::string> last{"partial2", "noise_", "weekday_", "date_"};
  for (const double period : fit.seasons.periods) {
    constexpr double cycles_to_drift =
        50;  // The structural model lets a season drift from there on.
    if (static_cast<double>(model.steps()) < cycles_to_drift * period)
      last.push_back(cd::Season{period}.name() + "_drift");
  }
  // The paths are independent draws, so all of them count.
  for (const auto& [name, estimate, error, lower, upper] : in_order(model, fit.stages > 1, last))
    fit.parameters.push_back(
        {name, estimate, error, static_cast<double>(settings.draws), 1, {lower, estimate, upper}});
  for (const auto& [name, mean, last_sd] : model.components)
    fit.components.push_back({name, mean, Eigen::VectorXd::Constant(mean.size(), last_sd)});
  fit.anomalies = model.anomalies;
  if (&origin != &task.origin) return continued(fit, model, settings, origin);
  fit.findings = findings(task, fit, &model);
  Fit whole = continued(fit, model, settings, origin);
  whole.surprises = model.surprises(settings.surprise_level);
  return whole;
}

/// The latent AR(1) model with --priors, the structural one with --method, and else the forecaster.
inline Fit fit_at(const Settings& settings, const Task& task, const Origin& origin) {
  const std::int64_t steps = std::ssize(origin.training);
  const Seasons seasons(settings.periods, task.series.calendar, steps);
  if (!settings.is_exact()) return with_forecaster(settings, task, origin, {seasons, {}, steps});
  const auto with_posterior = [&](const cd::LatentPosterior& posterior) {
    cd::Rng rng = engine_of(settings);
    Fit fit{{seasons, posterior.status, steps},
            posterior.forecast(settings.horizon, rng, origin.future),
            posterior.warnings};
    for (const cd::ParameterPosterior& one : posterior.parameters)
      fit.parameters.push_back({one.name,
                                one.mean,
                                one.sd,
                                one.ess,
                                one.rhat,
                                {one.quantile(0.025), one.quantile(0.5), one.quantile(0.975)}});
    fit.stages = posterior.paths.size();
    fit.posterior = posterior;
    return fit;
  };
  Progress progress("Sampling");
  if (!settings.priors.empty()) {
    auto options = common_options<cd::Ar1Options>(settings, origin, progress);
    options.draws = settings.draws;
    options.seed = settings.seed;
    options.priors = settings.priors == "hospital"     ? cd::Ar1Priors::hospital()
                     : settings.priors == "stationary" ? cd::Ar1Priors::stationary()
                                                       : cd::Ar1Priors::random_walk();
    return with_posterior(
        with_family(settings.family, settings.columns.stock.given(),
                    [&]<class D>() { return cd::fit_ar1<D>(origin.training, options); }));
  }

  auto options = common_options<cd::StructuralOptions>(settings, origin, progress);
  // Each draw gives several paths, but too few draws could not show that they mix.
  constexpr std::int64_t paths_per_draw = 5;
  options.draws = std::max(settings.draws / paths_per_draw,
                           std::min<std::int64_t>(settings.draws, options.draws));
  options.seed = settings.seed;
  options.periods = seasons.periods;
  options.components = {cd::AutoRegression{}, cd::Level{}, cd::Trend{}};
  if (!task.holidays.steps.empty()) options.components.emplace_back(task.holidays);
  cd::StructuralPosterior posterior =
      with_family(settings.family, settings.columns.stock.given(),
                  [&]<class D>() { return cd::fit_structural<D>(origin.training, options); });
  posterior.parameters = in_order<cd::LatentPosterior>(posterior, posterior.paths.size() > 1);
  Fit fit = with_posterior(posterior);
  fit.components = posterior.components;
  if (&origin == &task.origin) fit.findings = findings(task, fit, nullptr);
  return fit;
}

}  // namespace forecast
