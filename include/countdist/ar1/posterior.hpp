#pragma once

#include <countdist/ar1/options.hpp>
#include <countdist/core/estimates.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/gaussian/prediction.hpp>
#include <countdist/detail/math/sample_quantile.hpp>
#include <countdist/detail/shared.hpp>

namespace countdist {

/// The posterior of one number.
struct ParameterPosterior {
  std::string name = {};       ///< As the posterior lists them.
  double mean = 0;             ///< Of the draws.
  double sd = 0;               ///< Of the draws.
  double ess = 0;              ///< The effective sample size of the bulk.
  double rhat = 0;             ///< Near 1 if the runs agree.
  Eigen::VectorXd draws = {};  ///< Equally weighted, one run after another.
  double tail_ess = 0;         ///< That of the 5% or the 95% quantile, whichever is lower.

  /// Of the draws.
  double quantile(double level) const { return detail::sample_quantile(draws, level); }
};

/// The posterior of one latent path, without what covariates and offset add to it.
struct PathPosterior {
  Eigen::VectorXd mean = {};  ///< Of each step, over all draws.
  Eigen::VectorXd sd = {};    ///< Likewise.
  /// A row per kept path. Row k goes with draw k * draws / path_draws.
  Eigen::MatrixXd draws = {};
  ParameterPosterior last = {};             ///< The value at the last step.
  Ar1Method method = Ar1Method::automatic;  ///< The method that gave these draws.

  /// Of each step, over the kept paths.
  Eigen::VectorXd quantile(double level) const { return detail::sample_quantiles(draws, level); }
};

namespace detail {
struct PosteriorAccess;
}

/// What the posteriors of the AR(1) model and the structural model have in common.
class LatentPosterior {
 public:
  /// With several latent paths there is a set for each, named like "rate.beta1".
  std::vector<ParameterPosterior> parameters;
  std::vector<PathPosterior> paths;  ///< One per latent.
  int runs = 0;                      ///< How many independent runs gave the draws.
  /// `poor_mixing` unless the parameters and the last latent values all have a bulk and a tail ESS
  /// of at least 400 and an R-hat of at most 1.01. Then `prior_conflict` if the priors work against
  /// the data, or else `converged`.
  Status status = Status::failed;
  /// A sentence for each way in which the priors work against the data, and for each that the
  /// model had no use for.
  std::vector<std::string> warnings;

  /// The entry of `parameters` with this name.
  const ParameterPosterior& parameter(std::string_view name) const {
    std::vector<std::string> names;
    for (const ParameterPosterior& marginal : parameters) names.push_back(marginal.name);
    return parameters[detail::to_size(detail::index_of("Posterior::parameter", names, name))];
  }

  /// The distribution of the count `ahead` steps on; 1 is the next count. It is that step of a
  /// forecast with a fixed seed, so it gives no mass to a count that was not drawn.
  Empirical predict(Eigen::Index ahead = 1, const Regressors& future = {}) const {
    return detail::predict_posterior(origin_, ahead, future);
  }

  /// Paths of counts that continue the posterior draws. `future` holds a row per step if the fit
  /// had regressors.
  template <Engine E>
  Forecast forecast(Eigen::Index horizon, E& engine, const Regressors& future = {}) const {
    return detail::forecast_posterior(origin_, horizon, future, Rng(detail::random_bits(engine)));
  }

 protected:
  /// \cond
  LatentPosterior() = default;
  /// \endcond

 private:
  friend detail::PosteriorAccess;
  friend struct detail::Stored;
  std::shared_ptr<const detail::ForecastOrigin> origin_;
};

/// What fit_ar1 returns. Its parameters are beta0, beta1, sigma, the shared parameters,
/// coefficient[0], ... and for stationary dynamics level. A forecast has one path per draw.
class Ar1Posterior : public LatentPosterior {
  friend detail::PosteriorAccess;
  friend struct detail::Stored;
  Ar1Posterior() = default;
};

namespace detail {

[[gnu::cold]] inline Estimates estimated(Printing /*tag*/, const LatentPosterior& posterior) {
  Estimates all;
  for (const ParameterPosterior& one : posterior.parameters)
    all.push_back({one.name, one.mean, one.sd, one.quantile(0.025), one.quantile(0.975)});
  return all;
}

[[gnu::cold]] inline std::string described(Printing /*tag*/, const LatentPosterior& posterior) {
  if (posterior.parameters.empty()) return headline("Posterior", to_string(posterior.status));
  TextTable table({"", "Mean", "SD", "2.5 %", "50 %", "97.5 %", "ESS", "R-hat"});
  for (const ParameterPosterior& one : posterior.parameters) {
    table.add({one.name, rounded(one.mean), rounded(one.sd), rounded(one.quantile(0.025)),
               rounded(one.quantile(0.5)), rounded(one.quantile(0.975)),
               std::isnan(one.ess) ? "NA" : to_text(std::llround(one.ess)), rounded(one.rhat)});
  }
  return headline("Posterior from " + to_text(posterior.parameters[0].draws.size()) + " draws",
                  to_string(posterior.status)) +
         table.text() + warnings_text(posterior.warnings);
}

}  // namespace detail

}  // namespace countdist
