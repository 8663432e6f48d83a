#pragma once

#include <countdist/ar1/options.hpp>
#include <countdist/ar1/posterior.hpp>
#include <countdist/detail/ar1/posterior.hpp>
#include <countdist/detail/prior_access.hpp>
#include <countdist/scoring/diagnostics.hpp>

namespace countdist {

namespace detail {

/// Adds a warning for each prior that was set, but is of a parameter that the dynamics lack.
[[gnu::cold]] inline std::vector<Ar1Posterior> with_unused(std::vector<Ar1Posterior> all,
                                                           const Ar1Priors& own) {
  const Ar1Priors usual;
  const bool is_stationary = own.dynamics == Dynamics::stationary;
  const auto note = [&](std::string_view option, bool is_unused) {
    for (Ar1Posterior& one : all)
      note_unused(one.warnings, "With these dynamics, the fit", option, is_unused);
  };
  note("priors.beta0",
       own.dynamics != Dynamics::unrestricted && PriorAccess::differ(own.beta0, usual.beta0));
  note("priors.level", !is_stationary && PriorAccess::differ(own.level, usual.level));
  note("priors.beta1",
       own.dynamics == Dynamics::random_walk && PriorAccess::differ(own.beta1, usual.beta1));
  note("priors.initial_mean", is_stationary && own.initial_mean != usual.initial_mean);
  note("priors.initial_sd", is_stationary && own.initial_sd != usual.initial_sd);
  return all;
}

}  // namespace detail

/// The exact posterior of the latent AR(1) model: y[t] ~ D(link(f[t] + regressors)), where f is an
/// Ar1Process. A likelihood with several latents gets an independent path for each.
template <Family D, Link... Links>
Ar1Posterior fit_ar1(const Counts& y, const Ar1Options& options = {}) {
  const Series series{.y = {y.begin(), y.end()}, .regressors = detail::regressors_in(options)};
  return std::move(detail::with_unused(
      detail::sample_posteriors("fit_ar1", detail::any_staged_likelihood<D, Links...>(),
                                {&series, 1}, options),
      options.priors)[0]);
}

/// The exact joint posterior of a few series with the same dynamics and coefficients. Each keeps
/// its own path and its own shared parameters, such as lambda. For thousands, see pool_ar1_laplace.
template <Family D, Link... Links>
std::vector<Ar1Posterior> pool_ar1(std::span<const Series> series, const Ar1Options& options = {}) {
  detail::check_no_regressors("pool_ar1", detail::regressors_in(options));
  return detail::with_unused(
      detail::sample_posteriors("pool_ar1", detail::any_staged_likelihood<D, Links...>(), series,
                                options),
      options.priors);
}

}  // namespace countdist
