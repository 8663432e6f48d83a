#pragma once

#include <countdist/detail/likelihood/erased_likelihood.hpp>
#include <countdist/structural/options.hpp>
#include <countdist/structural/results.hpp>

namespace countdist::detail {

/// See simulate_structural.
COUNTDIST_ENTRY StructuralSimulation simulate_components(const AnyLikelihood& likelihood,
                                                         Index steps,
                                                         const StructuralOptions& options, Rng rng);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/structural/density.hpp>

namespace countdist::detail {

COUNTDIST_ENTRY StructuralSimulation simulate_components(const AnyLikelihood& likelihood,
                                                         Index steps,
                                                         const StructuralOptions& options,
                                                         Rng rng) {
  constexpr std::string_view function = "simulate_structural";
  require(steps >= 1, function, "steps", steps, ">= 1");
  if (!options.level)
    fail<std::invalid_argument>(function,
                                "give the prior of level, as there are no data to centre it on");
  const Regressors regressors = regressors_in(options);
  check_regressors(function, regressors, steps, {options.covariates.cols(), likelihood.known_info});

  // The default priors need a series. This count is small, yet reaches every stage.
  constexpr Count small_count = 9;
  std::vector<Count> small_counts(to_size(steps));
  for (Index t = 0; t < steps; ++t)
    small_counts[to_size(t)] = has_exposure(regressors, t) ? small_count : 0;
  StructuralSimulation result;
  result.warnings = unused_options(function, options, false);
  Vector shared;
  for (int k = 0; k < likelihood.latents; ++k) {
    const StageSeries series(likelihood, k, small_counts, regressors);
    const StructuralSpace space(function, options, series, false);
    const Vector values = space.draw_from_prior(rng);

    Vector disturbances;
    fill_normal(disturbances, space.system(values).disturbances(steps), rng);
    add_values(space, series, values, disturbances, prefix_of(likelihood, k), result);
    shared = space.shared(values);
  }
  for (Index t = 0; t < steps; ++t)
    result.counts.push_back(
        simulate_count(function, likelihood, shared, row(result.latents, t), regressors, t, rng));
  return result;
}

}  // namespace countdist::detail

#endif
