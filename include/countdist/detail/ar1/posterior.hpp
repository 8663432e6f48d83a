#pragma once

// The exact posterior of the AR(1) model: samples each stage, and gathers the draws by series.

#include <countdist/ar1/posterior.hpp>
#include <countdist/detail/gaussian/checks.hpp>
#include <countdist/detail/shared.hpp>

namespace countdist::detail {

/// See fit_ar1 and pool_ar1.
COUNTDIST_ENTRY std::vector<Ar1Posterior> sample_posteriors(std::string_view function,
                                                            const AnyLikelihood& likelihood,
                                                            std::span<const Series> all,
                                                            const Ar1Options& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/ar1/prior_conflict.hpp>
#include <countdist/detail/sampler/posterior_sampler.hpp>

namespace countdist::detail {

/// See SpaceShape. Large counts fix the level so tightly that it must follow a curve, such as
/// log(1 - lambda), which no t proposal can. The curve is the best latent value for the mean count.
/// Without it, counts near 50,000 take 30 times as long.
inline std::function<double(View)> latent_shift(Slice<const StageSeries> data) {
  constexpr double least_mean = 200;
  constexpr int most_iterations = 30;  // Of Newton's method.
  constexpr double tolerance = 1e-6;   // In units of latent_scale.
  const AnyLikelihood* likelihood = data[0].likelihood;
  const double mean = mean_of(tally(data[0].y));
  if (data.size() > 1 || likelihood->shared_count() == 0 || !(mean > least_mean)) return {};
  const KnownRows known = data[0].typical_known;
  return [likelihood, known, y = static_cast<Count>(mean),
          start = likelihood->from_moments(mean, mean, known)[0]](View shared) {
    double f = start;
    const double unit = likelihood->latent_scale(0, f);
    for (int iteration = 0; iteration < most_iterations && likelihood->is_valid(shared);
         ++iteration) {
      double slope = 0;
      double curvature = 0;
      const double logp = likelihood->logp({shared, known}, {&y, 1}, {&f, 1}, &slope, &curvature);
      const double step = std::clamp(slope / std::abs(curvature), -unit, unit);
      if (!std::isfinite(logp + step)) return 0.0;
      f += step;
      if (std::abs(step) < tolerance * unit) break;
    }
    return f - start;
  };
}

[[gnu::cold]] COUNTDIST_ENTRY std::vector<Ar1Posterior> sample_posteriors(
    std::string_view function, const AnyLikelihood& likelihood, std::span<const Series> all,
    const Ar1Options& options) try {
  Watch watch(options.observer, likelihood.latents * checked_work(function, options));
  if (all.empty()) reject<std::invalid_argument>(function, "the number of series", 0, ">= 1");
  const Index covariates = all[0].regressors.covariates.cols();
  Index observed = 0;
  for (const Series& series : all) {
    observed += check_series(function, series, {covariates, likelihood.known_info});
  }
  require_observed(function, observed);

  std::vector<Ar1Posterior> posteriors(all.size(),
                                       PosteriorAccess::empty<Ar1Posterior>(Status::failed));

  List<ForecastOrigin*> origins;
  for (std::size_t s = 0; s < all.size(); ++s)
    origins.push_back(&PosteriorAccess::add_origin(posteriors[s], likelihood, all[s].regressors));
  Status status = Status::converged;
  std::vector<std::string> warnings;
  for (int k = 0; k < likelihood.latents; ++k) {
    List<StageSeries> data;
    for (const Series& series : all) data.emplace_back(likelihood, k, series.y, series.regressors);
    const std::span<const ParameterInfo> shared = likelihood.stage(k).shared_info();
    Ar1Priors priors = options.priors;
    priors.shared =
        shared_priors(function, k + 1 == likelihood.latents ? priors.shared : std::vector<Prior>(),
                      shared, priors.shared_sd);
    StageProblem problem{{function,
                          priors,
                          shared,
                          Scales(function, data, covariates),
                          {.shared_copies = std::ssize(all),
                           .for_sampling = true,
                           .latent_shift = latent_shift(data)}},
                         std::move(data),
                         {options.progress, &watch}};
    PosteriorSampler sampler(function, problem, options, to_size(k));
    StageDraws draws = sampler.sample();
    status = gravest(status, draws.status(problem));
    const std::string prefix = prefix_of(likelihood, k);
    add_prior_conflicts(problem, priors, sampler.mode(), draws.parameters, prefix, warnings);
    for (Index s = 0; s < std::ssize(all); ++s) {
      const auto process = [&](Index i) { return problem.space.process(draws.values[i]); };
      origins[s]->stages[k] = ar1_origin(draws.last_values[to_size(s)].draws, true, process);
      origins[s]->shared = draws.shared(problem, s);
      draws.add_to(posteriors[to_size(s)], s, prefix);
    }
  }
  status = watch.finish(warnings.empty() ? status : gravest(status, Status::prior_conflict));
  for (Ar1Posterior& posterior : posteriors) {
    posterior.status = status;
    posterior.warnings = warnings;
  }
  return posteriors;
} catch (const Cancelled&) {
  return std::vector(all.size(), PosteriorAccess::empty<Ar1Posterior>(Status::cancelled));
}

}  // namespace countdist::detail

#endif
