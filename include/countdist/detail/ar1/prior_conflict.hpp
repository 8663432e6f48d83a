#pragma once

// Whether the priors of one stage of the AR(1) model work against its data.

#include <countdist/ar1/posterior.hpp>
#include <countdist/detail/ar1/marginal_likelihood.hpp>
#include <countdist/detail/sampler/prior_conflict.hpp>

namespace countdist::detail {

/// The prior of the level or first value holds where a covariate is 0. If that is far from the
/// data, as for a year, it shrinks the coefficient.
inline bool is_pulled_by_origin(const Ar1Priors& priors, const Scales& scales, Index j,
                                const ParameterPosterior& coefficient) {
  constexpr double far_from_origin = 3;  // In sds of the covariate.
  constexpr double largest_pull = 0.3;
  const double distance = std::abs(scales.covariate_mean[j]);
  if (distance <= far_from_origin * scales.covariate_scale[j]) return false;
  const double sd =
      priors.dynamics == Dynamics::stationary ? PriorAccess::sd(priors.level) : priors.initial_sd;
  // The square of `share` is the prior's part of the coefficient's precision.
  const double share = coefficient.sd * distance / sd;
  return share * std::max(1.0, std::abs(coefficient.mean) * distance / sd) > largest_pull;
}

/// Adds a warning for each conflict. `parameters` begin with those of the stage's first series.
[[gnu::cold]] inline void add_prior_conflicts(StageProblem& problem, const Ar1Priors& priors,
                                              const Vector& mode,
                                              const std::vector<ParameterPosterior>& parameters,
                                              const std::string& prefix,
                                              std::vector<std::string>& warnings) {
  const ParameterSpace& space = problem.space;
  for (Index j = 0; j < space.covariates(); ++j) {
    const ParameterPosterior& coefficient =
        parameters[to_size(space.reported_place_of_coefficient(j))];
    if (!is_pulled_by_origin(priors, space.scales(), j, coefficient)) continue;
    warnings.push_back("The covariate of " + prefix + coefficient.name +
                       " lies far from 0, where the prior of the path holds, and that prior "
                       "shrinks it. Subtract its mean, " +
                       rounded(space.scales().covariate_mean[j]) + ".");
  }
  const SumAcross alone;
  MarginalLikelihood likelihood(problem, 1, alone);
  const int level = likelihood(mode, 0) > -infinity ? 0 : 1;
  const std::optional<Maximum> gain = significant_gain(
      [&](const Vector& free, bool remember) { return likelihood(free, level, remember); },
      [&](const Vector& free) { return likelihood(free, MarginalLikelihood::accurate); }, mode,
      space.shared_dimension());
  if (!gain) return;
  warnings.push_back(describe_gain(gain->value, space.names(), prefix, space.reported_at(mode),
                                   space.reported_at(gain->x)));
}

}  // namespace countdist::detail
