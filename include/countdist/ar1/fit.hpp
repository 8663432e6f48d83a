#pragma once

#include <countdist/ar1/options.hpp>
#include <countdist/ar1/posterior.hpp>
#include <countdist/detail/ar1/posterior.hpp>
#include <countdist/scoring/diagnostics.hpp>

namespace countdist {

/// The exact posterior of the latent AR(1) model: y[t] ~ D(link(f[t] + regressors)), where f is an
/// Ar1Process. A likelihood with several latents gets an independent path for each.
template <Family D, Link... Links>
Ar1Posterior fit_ar1(const Counts& y, const Ar1Options& options = {}) {
  const Series series{.y = {y.begin(), y.end()}, .regressors = detail::regressors_in(options)};
  return std::move(detail::sample_posteriors(
      "fit_ar1", detail::any_staged_likelihood<D, Links...>(), {&series, 1}, options)[0]);
}

/// The exact joint posterior of a few series with the same dynamics and coefficients. Each keeps
/// its own path and its own shared parameters, such as lambda. For thousands, see pool_ar1_laplace.
template <Family D, Link... Links>
std::vector<Ar1Posterior> pool_ar1(std::span<const Series> series, const Ar1Options& options = {}) {
  detail::check_no_regressors("pool_ar1", detail::regressors_in(options));
  return detail::sample_posteriors("pool_ar1", detail::any_staged_likelihood<D, Links...>(), series,
                                   options);
}

}  // namespace countdist
