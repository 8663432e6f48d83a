#pragma once

// The exact posterior of the structural model, a stage at a time.

#include <countdist/structural/options.hpp>
#include <countdist/structural/posterior.hpp>

namespace countdist::detail {

/// See fit_structural.
COUNTDIST_ENTRY StructuralPosterior sample_structural(const AnyLikelihood& likelihood,
                                                      const Counts& y,
                                                      const StructuralOptions& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/sampler/posterior_sampler.hpp>
#include <countdist/detail/sampler/prior_conflict.hpp>
#include <countdist/detail/structural/constraint.hpp>

namespace countdist::detail {

/// Adds a warning if the data would choose other parameters. The level and the coefficients are
/// integrated out with the paths, so they have no part in the test.
[[gnu::cold]] inline void check_priors(StructuralProblem& problem, const Vector& mode,
                                       const std::string& prefix, LatentPosterior& posterior) {
  const StructuralSpace& space = problem.space;
  StructuralProblem::Conditional conditional(problem);
  const auto without_prior = [&](double log_density, const Vector& free) {
    const ParameterPoint point = space.point(free);
    return log_density > -infinity ? log_density - point.log_prior - point.log_jacobian : -infinity;
  };
  const auto rough = [&](const Vector& free, bool remember) {
    return without_prior(log_posterior(problem, conditional, free, remember), free);
  };
  const auto by_importance = [&](const Vector& free) {
    if (conditional.move_to(free, Accuracy::rough) == -infinity) return -infinity;
    constexpr Index draws = 200;  // A gain must pass 5 to matter, so a rough mean will do.
    Vector log_weights(draws);
    PathSet z;
    PathSet f;
    Rng rng;
    for (double& log_weight : MutableView(log_weights)) log_weight = conditional.draw(z, f, rng);
    return without_prior(largest(log_weights) + std::log(mean(relative_weights(log_weights))),
                         free);
  };
  const std::optional<Maximum> gain =
      significant_gain(rough, by_importance, mode, space.dimension_from(space.first_shared()));
  if (!gain) return;
  posterior.warnings.push_back(describe_gain(
      gain->value, space.names(), prefix, space.point(mode).values, space.point(gain->x).values));
  posterior.status = gravest(posterior.status, Status::prior_conflict);
}

[[gnu::cold]] COUNTDIST_ENTRY StructuralPosterior sample_structural(
    const AnyLikelihood& likelihood, const Counts& y, const StructuralOptions& options) try {
  constexpr std::string_view function = "fit_structural";
  Watch watch(options.observer, likelihood.latents * checked_work(function, options));
  const Regressors regressors = checked_regressors(function, likelihood, y, options);

  auto posterior = PosteriorAccess::empty<StructuralPosterior>(Status::converged);
  double log_marginal = 0;
  ForecastOrigin& origin = PosteriorAccess::add_origin(posterior, likelihood, regressors);
  origin.paths_per_draw = 5;  // See StructuralOptions::draws.
  for (int k = 0; k < likelihood.latents; ++k) {
    StructuralProblem problem(function, options, {likelihood, k, y, regressors}, true, watch);
    if (options.shared.empty()) cut_at_constraint(problem);
    PosteriorSampler sampler(function, problem, options, to_size(k));
    StageDraws draws = sampler.sample();
    posterior.status = gravest(posterior.status, draws.status(problem));
    const auto of_run = [&](Index r) { return draws.runs[r].log_mean_weight; };
    log_marginal += log_sum_exp(options.runs, of_run) - std::log(options.runs) -
                    problem.space.log_normaliser() - problem.series[0].surplus();

    const std::string prefix = prefix_of(likelihood, k);
    check_priors(problem, sampler.mode(), prefix, posterior);
    Index place = Places::first_component;
    for (const StructuralSpace::Part& part : problem.space.parts()) {
      PathPosterior path = draws.path(place++);
      posterior.components.push_back({prefix + part.component->name(), std::move(path.mean),
                                      std::move(path.sd), std::move(path.draws)});
    }
    origin.shared = draws.shared(problem, 0);
    origin.stages[k] = structural_origin(problem.space, draws.values, draws.last, y.size());
    draws.add_to(posterior, Places::path, prefix);
  }
  if (!std::isnan(log_marginal)) posterior.log_marginal_likelihood = log_marginal;

  posterior.status = watch.finish(posterior.status);
  return posterior;
} catch (const Cancelled&) {
  return PosteriorAccess::empty<StructuralPosterior>(Status::cancelled);
}

}  // namespace countdist::detail

#endif
