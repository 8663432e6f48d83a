#pragma once

#include <countdist/ar1/process.hpp>
#include <countdist/ar1/series.hpp>
#include <countdist/core/observer.hpp>
#include <countdist/core/prior.hpp>

namespace countdist {

/// The priors of fit_ar1. The defaults suit a hospital's daily census: a slow drift on the log
/// scale. Where there are several latent paths, each has these priors.
struct Ar1Priors {
  Dynamics dynamics = Dynamics::unrestricted;  ///< Which processes are considered.
  Prior beta0 = Prior::normal(0, 0.1);         ///< For unrestricted dynamics.
  Prior level = Prior::normal(0, 10);          ///< For stationary ones: of beta0 / (1 - beta1).
  Prior beta1 = Prior::normal(1, 0.1);         ///< Cut to (-1, 1) for stationary dynamics.
  Prior sigma = Prior::half_normal(0.1);       ///< Of the sd of the innovations.
  double initial_mean = 0;  ///< Of the first latent value, unless the dynamics are stationary.
  double initial_sd = 10;   ///< Likewise.
  /// Of each coefficient times the standard deviation of its covariate, so units do not matter.
  Prior coefficient = Prior::normal(0, 2.5);
  /// One per shared parameter of the likelihood, such as GenPoisson's lambda. If empty, a
  /// probability is uniform, a positive parameter is log-normal about its typical value with sd 3,
  /// and any other is normal about its typical value with sd `shared_sd`.
  std::vector<Prior> shared = {};
  double shared_sd = 0.1;  ///< See `shared`.

  /// The defaults.
  static Ar1Priors hospital() { return {}; }

  /// Weakly informative, for a series that varies about a steady level.
  static Ar1Priors stationary() {
    return {.dynamics = Dynamics::stationary,
            .beta1 = Prior::uniform(-1, 1),
            .sigma = Prior::half_normal(1),
            .shared_sd = 0.5};
  }

  /// Weakly informative, for a series whose level wanders.
  static Ar1Priors random_walk() {
    return {.dynamics = Dynamics::random_walk, .sigma = Prior::half_normal(0.5), .shared_sd = 0.5};
  }
};

/// The exact methods of fit_ar1.
enum class Ar1Method {
  automatic,            ///< Importance sampling if its diagnostics pass, and else the Markov chain.
  importance_sampling,  ///< The faster one, for short series.
  markov_chain,         ///< For long series, low counts, and posteriors against a boundary.
};

/// A few words for people to read.
constexpr std::string_view to_string(Ar1Method method) {
  if (method == Ar1Method::automatic) return "automatic";
  return method == Ar1Method::markov_chain ? "Markov chain" : "importance sampling";
}

/// The options of fit_ar1 and pool_ar1.
struct Ar1Options {
  Eigen::Index draws = 10'000;      ///< Over all runs; rounded up to a multiple of their number.
  std::uint64_t seed = 1;           ///< The same seed gives the same draws.
  Ar1Priors priors = {};            ///< By default, those for a hospital's census.
  Eigen::MatrixXd covariates = {};  ///< A row per count. For pool_ar1, each series has its own.
  Eigen::VectorXd offset = {};      ///< Likewise; see Regressors.
  Ar1Method method = Ar1Method::automatic;  ///< How to draw.
  int runs = 2;                             ///< Independent ones, at least 2.
  Eigen::Index path_draws = 100;            ///< How many whole paths to keep; rounded like draws.
  int threads = 0;                          ///< 0 means one per core. It changes no result.
  /// Told now and then how many more draws were made, those for tuning included. Any thread may
  /// call it.
  std::function<void(Eigen::Index)> progress = {};
  Known known = {};        ///< As `offset`; see Regressors.
  Observer observer = {};  ///< Follows the fit, and may cancel it.
};

/// Joins the processes that each hold a share of the series: it replaces every integer with its
/// sum over all of them, as MPI_Allreduce with MPI_SUM does. Empty for a single process.
using SumAcross = std::function<void(std::span<std::int64_t>)>;

/// The options of fit_ar1_laplace and pool_ar1_laplace.
struct Ar1LaplaceOptions {
  Dynamics dynamics = Dynamics::stationary;  ///< Which processes are considered.
  /// A row per count. A constant column takes the place of beta0, which is then 0.
  /// For pool_ar1_laplace, each series has its own.
  Eigen::MatrixXd covariates = {};
  Eigen::VectorXd offset = {};  ///< Likewise; see Regressors.
  int max_iterations = 200;     ///< Of Newton's method.
  double tolerance = 1e-7;      ///< Stop when a step would add less to the log likelihood.
  int threads = 0;              ///< For pooling; 0 means one per core. It changes no result.
  SumAcross sum_across = {};    ///< For pooling over processes, which must all make the same call.
  Known known = {};             ///< As `offset`; see Regressors.
  Observer observer = {};       ///< Follows the fit, and may cancel it.
};

/// The options of Ar1Model::forecast.
struct Ar1ForecastOptions {
  Eigen::Index draws = 10'000;  ///< How many paths of counts.
  Regressors past = {};         ///< A row per count.
  Regressors future = {};       ///< A row per step of the horizon.
};

}  // namespace countdist
