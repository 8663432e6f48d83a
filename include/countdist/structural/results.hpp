#pragma once

#include <optional>

#include <countdist/core/estimates.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/gaussian/prediction.hpp>

namespace countdist {

/// A structural model's parameters and paths at one point: simulated, or the most likely.
struct StructuralValues {
  std::vector<std::string> names = {};  ///< Those of StructuralPosterior::parameters.
  Eigen::VectorXd values = {};          ///< One per name.
  /// What the link gets, covariates and offset included: a row per step and a column per latent.
  Eigen::MatrixXd latents = {};
  std::vector<std::string> component_names = {};  ///< Those of StructuralPosterior::components.
  Eigen::MatrixXd components = {};                ///< A row per step and a column per component.

  /// The place of a parameter in `names` and `values`.
  Eigen::Index index(std::string_view name) const {
    return detail::index_of("StructuralValues::index", names, name);
  }
};

/// What simulate_structural returns.
struct StructuralSimulation : StructuralValues {
  std::vector<Count> counts = {};          ///< One per step.
  std::vector<std::string> warnings = {};  ///< Of any option that a simulation has no use for.
};

/// What fit_structural_laplace returns.
struct StructuralLaplaceFit : StructuralValues {
  /// One per name, from the observed information; NaN on a boundary. Those of the level and the
  /// coefficients take the other parameters as known.
  Eigen::VectorXd standard_errors = {};
  double log_likelihood = 0;  ///< Laplace's approximation, at the estimates.
  /// The exact value there, by importance sampling. Empty if the weights are too uneven to tell.
  std::optional<double> exact_log_likelihood = {};
  int iterations = 0;  ///< Of Newton's method.
  /// How the fit ended. It is `unreliable` where Laplace's method errs, as on sparse counts.
  Status status = Status::failed;
  std::vector<std::string> warnings = {};  ///< Of any option that the fit had no use for.
  /// \cond
  // Not for users. It is public only because an aggregate can have no private member.
  std::shared_ptr<const detail::ForecastOrigin> origin = {};
  /// \endcond

  /// As LatentPosterior's, but at the estimates, and from Laplace's approximation of the path.
  template <Engine E>
  Forecast forecast(Eigen::Index horizon, E& engine, const Regressors& future = {}) const {
    return detail::forecast_posterior(origin, horizon, future, Rng(detail::random_bits(engine)));
  }

  /// Likewise.
  Empirical predict(Eigen::Index ahead = 1, const Regressors& future = {}) const {
    return detail::predict_posterior(origin, ahead, future);
  }
};

namespace detail {

inline Estimates estimated(Printing /*tag*/, const StructuralLaplaceFit& fit) {
  return latent_estimates(fit.names, fit.values, fit.standard_errors);
}

[[gnu::cold]] inline std::string described(Printing tag, const StructuralLaplaceFit& fit) {
  return headline("Structural model", to_string(fit.status)) + latent_text(estimated(tag, fit)) +
         "\nLog-likelihood " + rounded(fit.log_likelihood) + ", by Laplace's method\n" +
         warnings_text(fit.warnings);
}

}  // namespace detail

}  // namespace countdist
