#pragma once

// Maximum likelihood for the structural model, a stage at a time.

#include <countdist/detail/likelihood/erased_likelihood.hpp>
#include <countdist/structural/options.hpp>
#include <countdist/structural/results.hpp>

namespace countdist::detail {

/// See fit_structural_laplace.
COUNTDIST_ENTRY StructuralLaplaceFit maximise_structural(const AnyLikelihood& likelihood,
                                                         const Counts& y,
                                                         const StructuralOptions& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/random/importance_weights.hpp>
#include <countdist/detail/scoring/mixing.hpp>
#include <countdist/detail/structural/constraint.hpp>

namespace countdist::detail {

/// What Laplace's method leaves out of the log likelihood: the log of the paths' mean weight.
struct LaplaceError {
  double value;
  double standard_error;
  bool is_exact;  ///< Else the weights are uneven, and are taken for log-normal.
};

inline LaplaceError laplace_error(StructuralPath& path, Index draws, Rng& rng) {
  constexpr double least_ess_share = 0.05;
  Vector log_weights(draws);
  Vector z;
  Vector f;
  Vector disturbances;
  for (Index i = 0; i < draws; ++i) {
    if (i % 2 == 0) {
      fill_normal(z, path.gaussian().normals(path.process()), rng);
      path.gaussian().from_standard_normal(path.process(), z, f, disturbances);
    } else {
      reflect(f, path.mean());  // Antithetic pairs.
    }
    log_weights[i] = path.error(f);
  }
  const Vector weights = relative_weights(log_weights);
  const auto size = static_cast<double>(draws);
  const double ess = effective_size(weights);
  if (ess > least_ess_share * size)
    return {largest(log_weights) + std::log(mean(weights)), std::sqrt(std::abs(1 / ess - 1 / size)),
            true};
  const double variance = sample_variance(log_weights);
  return {mean(log_weights) + variance / 2, variance / std::sqrt(size), false};
}

/// Draws the last states from their Gaussian, at the fitted parameters.
inline void add_origin(const StructuralSpace& space, StructuralPath& path, const Vector& values,
                       bool has_gaussian, Rng rng, ForecastOrigin& origin) {
  constexpr Index draws = 500;
  constexpr Index usual_paths = 10'000;  // Of a forecast, as from fit_structural's defaults.
  origin.paths_per_draw = usual_paths / draws;
  VectorList parameters;
  VectorList last;
  Vector z;
  Vector signal;
  Vector disturbances = path.mean_innovations();
  Matrix states;
  PathSet f;
  for (Index i = 0; i < draws; ++i) {
    fill_normal(z, path.gaussian().normals(path.process()), rng);
    if (has_gaussian) path.gaussian().from_standard_normal(path.process(), z, signal, disturbances);
    decompose(space, path.process(), disturbances, states, f);
    parameters.push_back(values);
    last.push_back(f[Places::last]);
  }
  origin.stages.push_back(structural_origin(space, parameters, last, states.cols()));
  origin.shared = to_matrix(space.shared(values), space.shared_count(), 1);
}

/// One per name of the space.
inline Vector structural_errors(const StructuralSpace& space, const StructuralPath& path,
                                const List<bool>& held, Maximum& best) {
  const Vector values = space.point(best.x).values;
  const Vector at_zero = space.reported(values, zeros(path.process().coefficients()));
  Vector variances = zeros(at_zero.size());
  for (Index j = 0; j < path.process().coefficients(); ++j) {
    const Vector change = plus_scaled(
        space.reported(values, path.gaussian().coefficient_deviation(path.process(), j)), -1,
        at_zero);
    add_scaled(variances, 1, elementwise_product(change, change));
  }
  const std::optional<Matrix> covariance = covariance_from(best.derivatives.hessian, held);
  if (!covariance) demote(best.status, Status::rank_deficient);
  for (Index place = 0; place + space.covariates() + 1 < variances.size(); ++place) {
    const Index i = space.coordinate(place);
    if (i < 0) continue;
    const double slope = from_free(space.range(i), best.x[i]).first;
    variances[place] = covariance && !held[i] ? slope * slope * (*covariance)(i, i) : undefined;
  }
  return mapped(variances, [](double variance) { return std::sqrt(variance); });
}

[[gnu::cold]] COUNTDIST_ENTRY StructuralLaplaceFit maximise_structural(
    const AnyLikelihood& likelihood, const Counts& y, const StructuralOptions& options) try {
  constexpr std::string_view function = "fit_structural_laplace";
  constexpr NewtonOptions newton{.tolerance = 1e-7, .max_step = longest_newton_step};
  constexpr double allowed_standard_errors = 3;  // Of the check by importance sampling.
  const Regressors regressors = checked_regressors(function, likelihood, y, options);
  require(options.draws >= 100, function, "draws", options.draws, ">= 100");

  StructuralLaplaceFit fit;
  fit.status = Status::converged;
  fit.exact_log_likelihood = 0;
  const auto origin = shared_new<ForecastOrigin>();
  *origin = {.likelihood = &likelihood, .design = Design(regressors)};
  fit.origin = origin;
  Rng rng(options.seed);
  Watch watch(options.observer, usual_newton_steps * likelihood.latents);
  for (int k = 0; k < likelihood.latents; ++k) {
    StructuralProblem problem(function, options, {likelihood, k, y, regressors}, false, watch);
    if (options.shared.empty()) cut_at_constraint(problem);
    const StructuralSpace& space = problem.space;
    StageSeries& series = problem.series[0];
    StructuralPath path;
    const auto objective = [&](const Vector& free) {
      const Vector values = space.point(free).values;
      return path.log_likelihood(series, space.system(values), space.shared(values)) -
             (space.has_spare() ? free[0] * free[0] : 0);
    };
    const auto remembering = [&](const Vector& free, bool remember) {
      if (remember) watch.throw_if_cancelled();
      if (remember && objective(free) > -infinity) series.start = path.latent_mode();
      return objective(free);
    };
    Maximum best = maximise_head(remembering, space.start(), 0, newton, stencil_step, Sides::both);
    if (best.value == -infinity)
      fail<std::domain_error>(function, "found no path that gives these counts");
    const List<bool> held = find_boundaries(objective, space, best);

    fit.log_likelihood += objective(best.x) - series.surplus();
    const Vector values = space.point(best.x).values;
    add_values(space, series, values, path.mean_innovations(), prefix_of(likelihood, k), fit);
    fit.standard_errors = joined(fit.standard_errors, structural_errors(space, path, held, best));

    const bool has_gaussian = path.flatten_convex_steps();
    const LaplaceError error =
        has_gaussian ? laplace_error(path, options.draws, rng) : LaplaceError{infinity, 0, false};
    add_origin(space, path, values, has_gaussian, Rng(options.seed, to_size(k + 1)), *origin);
    const double exact = path.log_marginal() + error.value;
    if (!(std::abs(exact - best.value) <=
          allowed_error(space.scales().observed) + allowed_standard_errors * error.standard_error))
      demote(best.status, Status::unreliable);
    // Zeros alone leave the level to its prior, and a dispersion can explain them at any mean.
    if (std::none_of(series.y.begin(), series.y.end(), [](Count count) { return count > 0; }))
      best.status = gravest(best.status, Status::unreliable);
    if (!series.is_normalised(space.shared(values))) best.status = Status::unnormalised;
    if (!error.is_exact) fit.exact_log_likelihood.reset();
    if (fit.exact_log_likelihood) *fit.exact_log_likelihood += exact - series.surplus();
    fit.iterations = std::max(fit.iterations, best.iterations);
    fit.status = gravest(fit.status, best.status);
  }
  fit.status = watch.finish(fit.status);
  return fit;
} catch (const Cancelled&) {
  StructuralLaplaceFit none;
  none.status = Status::cancelled;
  return none;
}

}  // namespace countdist::detail

#endif
