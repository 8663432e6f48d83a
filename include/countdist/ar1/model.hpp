#pragma once

#include <countdist/ar1/options.hpp>
#include <countdist/detail/ar1/known_model.hpp>

namespace countdist {

/// The latent AR(1) model at known parameters.
template <Family D, Link... Links>
struct Ar1Model {
  /// One per latent of the likelihood.
  std::array<Ar1Process, Likelihood<D, Links...>::latent_count> processes = {};
  Likelihood<D, Links...> likelihood = {};  ///< With its shared parameters.
  /// What the fit that made this model was given, such as an offset. Its methods then need the
  /// same.
  detail::Design design = {};

  /// A new series and its latent paths. Throws std::overflow_error if a count cannot be held.
  template <Engine E>
  Ar1Simulation simulate(Eigen::Index steps, E& engine, const Regressors& regressors = {}) const {
    return erased().simulate(steps, regressors, Rng(detail::random_bits(engine)));
  }

  /// The Laplace approximation of log p(y), in time and memory linear in the length of y.
  double laplace_log_likelihood(const Counts& y, const Regressors& regressors = {}) const {
    return erased().laplace_log_likelihood(y, regressors);
  }

  /// The distribution of the count `ahead` steps after y, as in LatentPosterior::predict.
  Empirical predict(const Counts& y, Eigen::Index ahead = 1, const Regressors& past = {},
                    const Regressors& future = {}) const {
    detail::require(ahead >= 1, "Ar1Model::predict", "ahead", ahead, ">= 1");
    return erased().forecast(y, ahead, {.past = past, .future = future}, Rng()).step(ahead - 1);
  }

  /// Continues the series y. The paths carry the exact uncertainty of the last latent values, but
  /// none of the parameters.
  template <Engine E>
  Forecast forecast(const Counts& y, Eigen::Index horizon, E& engine,
                    const Ar1ForecastOptions& options = {}) const {
    return erased().forecast(y, horizon, options, Rng(detail::random_bits(engine)));
  }

 private:
  detail::KnownModel erased() const {
    return {detail::any_staged_likelihood<D, Links...>(), processes,
            detail::givens_of(likelihood).shared, likelihood.known(), design};
  }
};

}  // namespace countdist
