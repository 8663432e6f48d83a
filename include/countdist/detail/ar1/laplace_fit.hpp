#pragma once

// Maximum likelihood for the latent AR(1) model, a stage at a time.

#include <countdist/ar1/options.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/design/design.hpp>
#include <countdist/detail/likelihood/erased_likelihood.hpp>

namespace countdist::detail {

/// An Ar1LaplaceFit without its type.
struct LaplaceEstimates {
  List<Ar1Process> processes;
  Vector shared;
  std::vector<std::string> names;
  Vector estimates;
  Vector standard_errors;
  Matrix covariance;
  double log_likelihood = 0;
  int iterations = 0;
  Status status = Status::converged;
  Matrix paths;
  std::vector<std::string> skipped;
  bool exact_likelihood = false;
  Design design;
};

template <class Fit>
Fit typed(LaplaceEstimates from, const Known& known = {}) {
  Fit fit{{},
          std::move(from.names),
          std::move(from.estimates),
          std::move(from.standard_errors),
          std::move(from.covariance),
          from.log_likelihood,
          from.iterations,
          from.status,
          std::move(from.paths),
          std::move(from.skipped),
          from.exact_likelihood};
  if (from.processes.empty()) return fit;
  std::copy(from.processes.begin(), from.processes.end(), fit.model.processes.begin());
  fit.model.likelihood = fit.model.likelihood.from_shared(from.shared);
  if (!known.empty()) fit.model.likelihood = fit.model.likelihood.given(known);
  fit.model.design = std::move(from.design);
  return fit;
}

/// See fit_ar1_laplace and pool_ar1_laplace.
COUNTDIST_ENTRY LaplaceEstimates fit_one_series(const AnyLikelihood& likelihood, const Counts& y,
                                                const Ar1LaplaceOptions& options);
COUNTDIST_ENTRY LaplaceEstimates fit_pooled_series(const AnyLikelihood& likelihood,
                                                   std::span<const Series> series,
                                                   const Ar1LaplaceOptions& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/ar1/constant_model.hpp>
#include <countdist/detail/ar1/laplace_estimates.hpp>

namespace countdist::detail {

inline Ar1Priors flat_priors(Dynamics dynamics, const Scales& scales, const AnyLikelihood& stage) {
  const Prior flat = PriorAccess::flat();
  const Prior intercept = scales.constant_column >= 0 ? Prior::fixed(0) : flat;
  return {.dynamics = dynamics,
          .beta0 = intercept,
          .level = intercept,
          .beta1 = flat,
          .sigma = flat,
          .coefficient = flat,
          .shared = std::vector(stage.shared_info().size(), flat)};
}

/// The stages are independent, so their estimates are uncorrelated.
inline void add_estimates(const Vector& estimates, const Matrix& covariance,
                          LaplaceEstimates& fit) {
  const Index before = fit.estimates.size();
  fit.estimates = joined(fit.estimates, estimates);
  Matrix all = zeros(fit.estimates.size(), fit.estimates.size());
  add_diagonal_block(all, 0, 1, fit.covariance);
  add_diagonal_block(all, before, 1, covariance);
  fit.covariance = std::move(all);
  fit.standard_errors = standard_errors_of(fit.covariance);
}

/// The means of the known values, rounded up as they often count something. Unlike any one series'
/// values, they depend on neither the order of the series nor their processes.
inline Vector pooled_known(const AnyLikelihood& stage, const StageProblem& problem,
                           const SumAcross& sum_across) {
  Vector means(std::ssize(stage.known_info));
  for (Index j = 0; j < means.size(); ++j) {
    const auto value = [&](const StageSeries& series, Index t) {
      return j < series.known().width ? series.known().from(t).data[j]
                                      : stage.known_info[to_size(j)].typical;
    };
    const double mean = problem.space.scales().average(problem.series, sum_across, value);
    means[j] = std::isfinite(mean) ? std::min(std::ceil(mean), stage.known_info[to_size(j)].upper)
                                   : infinity;
  }
  return means;
}

/// Adds one stage to the fit, and leaves each series' start at its mode.
[[gnu::cold]] inline void fit_stage(std::string_view function, const AnyLikelihood& stage,
                                    StageProblem& problem, bool pooled, const SumAcross& sum_across,
                                    const Ar1LaplaceOptions& options, LaplaceEstimates& fit) {
  const ParameterSpace& space = problem.space;
  MarginalLikelihood likelihood(problem, options.threads, sum_across);
  const Vector means = pooled ? pooled_known(stage, problem, sum_across) : Vector();
  const KnownRows known =
      pooled ? KnownRows{means.data(), means.size()} : problem.series[0].typical_known;
  const NewtonOptions newton{.max_iterations = options.max_iterations,
                             .tolerance = options.tolerance,
                             .max_step = longest_newton_step};
  const auto constant = [&](const Vector& held) {
    return space.constant_path(constant_estimates(problem, stage, sum_across, held));
  };
  CheckedMaximum best = LaplaceSearch(likelihood, space, newton, pooled)
                            .run(constant({}), constant(equidispersed(stage, known)));
  if (best.value == -infinity) {
    fail<std::domain_error>(function, "found no path that gives these counts");
  }
  likelihood(best.x, best.level, true);

  const Vector values = space.point(best.x).values;
  fit.processes.push_back(space.process(values));
  fit.shared = to_vector(space.shared(values, 0));
  const List<bool> held = find_boundaries(
      [&](const Vector& free) { return likelihood(free, best.level); }, space, best);
  add_estimates(space.reported(values, 0), reported_covariance(space, held, best), fit);
  ExactSum unnormalised;
  if (!problem.series.empty() && !problem.series[0].is_normalised(fit.shared)) unnormalised.add(1);
  if (has_runaway_mean(stage, problem, fit.processes.back().sigma, fit.shared, known, sum_across))
    demote(best.status, Status::unreliable);
  if (total(unnormalised, sum_across) > 0) best.status = Status::unnormalised;
  ExactSum surplus;
  for (const StageSeries& series : problem.series) surplus.add(series.surplus());
  fit.log_likelihood += best.value - total(surplus, sum_across);
  fit.iterations = std::max(fit.iterations, best.iterations);
  fit.status = gravest(fit.status, best.status);
  fit.exact_likelihood = fit.exact_likelihood || best.level > 0;
}

[[gnu::cold]] inline LaplaceEstimates fit_stages(std::string_view function,
                                                 const AnyLikelihood& likelihood,
                                                 const List<const Series*>& all,
                                                 const Design& design, bool pooled,
                                                 const Ar1LaplaceOptions& options) try {
  check_stopping_rule(function, options.max_iterations, options.tolerance);
  require(options.threads >= 0, function, "threads", options.threads, ">= 0");
  const SumAcross sum_across = pooled ? options.sum_across : SumAcross();
  Watch watch(options.observer, usual_newton_steps * likelihood.latents, sum_across);
  LaplaceEstimates fit;
  fit.design = design;
  if (!pooled) fit.paths.resize(std::ssize(all[0]->y), likelihood.latents);
  for (int k = 0; k < likelihood.latents; ++k) {
    List<StageSeries> data;
    data.reserve(all.size());
    for (const Series* series : all)
      data.emplace_back(likelihood, k, series->y, series->regressors);
    Scales scales(function, data, design.covariates, sum_across);
    find_aliased(scales, covariate_rows(data), sum_across);
    if (scales.observed == 0) {
      const std::string latent(likelihood.info[to_size(k)].name);
      fail<std::domain_error>(function,
                              k == 0 ? "every count is missing"
                                     : "no count is large enough to tell anything of " + latent);
    }
    StageProblem problem{{function,
                          flat_priors(options.dynamics, scales, likelihood.stage(k)),
                          likelihood.stage(k).shared_info(),
                          scales,
                          {.estimates_initial = pooled}},
                         std::move(data),
                         {{}, &watch}};
    fit_stage(function, likelihood.stage(k), problem, pooled, sum_across, options, fit);
    for (const std::string& name : problem.space.names())
      fit.names.push_back(prefix_of(likelihood, k) + name);

    if (!pooled) {
      Vector shift;
      problem.series[0].shift(fit.processes.back().coefficients, shift);
      copy(plus_scaled(problem.series[0].start, -1, shift), column(fit.paths, k));
    }
  }
  fit.status = watch.finish(fit.status);
  return fit;
} catch (const Cancelled&) {
  LaplaceEstimates none;
  none.status = Status::cancelled;
  return none;
}

COUNTDIST_ENTRY LaplaceEstimates fit_one_series(const AnyLikelihood& likelihood, const Counts& y,
                                                const Ar1LaplaceOptions& options) {
  constexpr std::string_view function = "fit_ar1_laplace";
  const Series series{.y = {y.begin(), y.end()}, .regressors = regressors_in(options)};
  check_series(function, series, {options.covariates.cols(), likelihood.known_info});
  return fit_stages(function, likelihood, {&series}, Design(series.regressors), false, options);
}

COUNTDIST_ENTRY LaplaceEstimates fit_pooled_series(const AnyLikelihood& likelihood,
                                                   std::span<const Series> series,
                                                   const Ar1LaplaceOptions& options) {
  constexpr std::string_view function = "pool_ar1_laplace";
  check_no_regressors(function, regressors_in(options));
  std::vector<std::string> skipped;
  auto [good, design] =
      valid_series(function, series, likelihood.known_info, options.sum_across, skipped);
  // Neighbours of one length reuse each other's workspace.
  std::sort(good.begin(), good.end(),
            [](const Series* a, const Series* b) { return a->y.size() < b->y.size(); });
  LaplaceEstimates fit = fit_stages(function, likelihood, good, design, true, options);
  fit.skipped = std::move(skipped);
  return fit;
}

}  // namespace countdist::detail

#endif
