#include "fit.hpp"

#include <algorithm>

#include <countdist/ar1/fit.hpp>
#include <countdist/scoring/diagnostics.hpp>
#include <countdist/structural/fit.hpp>

#include "support/families.hpp"
#include "support/progress.hpp"

namespace forecast {
namespace {

namespace cd = countdist;

// Ar1Options and StructuralOptions have these members in common.
template <class Options>
Options common_options(const Settings& settings, const Origin& origin,
                       example::Progress& progress) {
  return {.covariates = origin.past.covariates,
          .offset = origin.past.offset,
          .method = settings.method == "importance" ? cd::Ar1Method::importance_sampling
                    : settings.method == "chain"    ? cd::Ar1Method::markov_chain
                                                    : cd::Ar1Method::automatic,
          .path_draws = 0,
          .threads = settings.threads,
          .progress = [&progress](Eigen::Index draws) { progress.advance(draws); }};
}

// The intercept of the autoregression about the level.
cd::ParameterPosterior beta0(const cd::LatentPosterior& posterior, const std::string& stage) {
  const cd::ParameterPosterior& level = posterior.parameter(stage + "level");
  const cd::ParameterPosterior& beta1 = posterior.parameter(stage + "beta1");
  const Eigen::VectorXd draws = level.draws.array() * (1 - beta1.draws.array());
  const Eigen::Map<const Eigen::MatrixXd> runs(draws.data(), draws.size() / posterior.runs,
                                               posterior.runs);
  const double mean = draws.mean();
  const double variance =
      (draws.array() - mean).square().sum() / static_cast<double>(draws.size() - 1);
  // Resampled draws repeat, which only the fit's own ESS knows.
  const double ess = std::min(cd::ess(runs), std::max(level.ess, beta1.ess));
  return {stage + "beta0", mean, std::sqrt(variance), ess, cd::rhat(runs), draws};
}

// The rows of the AR(1) model come first and in its order, for programs that read posterior.csv.
void order_as_ar1(cd::LatentPosterior& posterior) {
  std::vector<cd::ParameterPosterior> first;
  std::vector<cd::ParameterPosterior> rest;
  const bool staged = posterior.paths.size() > 1;
  for (const cd::ParameterPosterior& parameter : posterior.parameters) {
    const std::string stage = parameter.name.substr(0, staged ? parameter.name.find('.') + 1 : 0);
    const std::string own = parameter.name.substr(stage.size());
    if (own == "beta1") first.push_back(beta0(posterior, stage));
    const bool added = own.starts_with("level_") || own.starts_with("trend_") ||
                       own.starts_with("season_") || own.starts_with("holiday_");
    (added ? rest : first).push_back(parameter);
  }
  first.insert(first.end(), rest.begin(), rest.end());
  posterior.parameters = std::move(first);
}

}  // namespace

Fit fit_at(const Settings& settings, const Task& task, const Origin& origin) {
  const example::Seasons seasons(settings.periods, task.series.calendar,
                                 std::ssize(origin.training));
  example::Progress progress("Sampling");
  cd::Rng rng(settings.seed, /*stream=*/~std::uint64_t{0});
  if (!settings.priors.empty()) {
    auto options = common_options<cd::Ar1Options>(settings, origin, progress);
    options.draws = settings.draws;
    options.seed = settings.seed;
    options.priors = settings.priors == "hospital"     ? cd::Ar1Priors::hospital()
                     : settings.priors == "stationary" ? cd::Ar1Priors::stationary()
                                                       : cd::Ar1Priors::random_walk();
    const cd::Ar1Posterior posterior = example::with_family(
        settings.family, [&]<class D>() { return cd::fit_ar1<D>(origin.training, options); });
    return {seasons, posterior, {}, posterior.forecast(settings.horizon, rng, origin.future)};
  }

  auto options = common_options<cd::StructuralOptions>(settings, origin, progress);
  // Each draw gives five paths, but too few draws could not show that they mix.
  options.draws =
      std::max(settings.draws / 5, std::min<std::int64_t>(settings.draws, options.draws));
  options.seed = settings.seed;
  options.periods = seasons.periods;
  options.components = {cd::AutoRegression{}, cd::Level{}, cd::Trend{}};
  if (!task.holidays.steps.empty()) options.components.emplace_back(task.holidays);
  cd::StructuralPosterior posterior = example::with_family(
      settings.family, [&]<class D>() { return cd::fit_structural<D>(origin.training, options); });
  order_as_ar1(posterior);
  return {seasons, posterior, posterior.components,
          posterior.forecast(settings.horizon, rng, origin.future)};
}

}  // namespace forecast
