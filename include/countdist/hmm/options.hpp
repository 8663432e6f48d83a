#pragma once

#include <countdist/core/observer.hpp>
#include <countdist/core/regressors.hpp>

namespace countdist {

/// The options of baum_welch.
struct BaumWelchOptions {
  int max_iterations = 5000;  ///< Of EM.
  /// Stop when an iteration gains no more than this times 1 + |log-likelihood|; 0 never stops.
  double tolerance = 1e-10;
  /// Whether the chain starts in its stationary distribution, or in one that is free to be fitted.
  bool stationary = false;
  Eigen::MatrixXd covariates = {};             ///< As in HmmOptions.
  Eigen::VectorXd offset = {};                 ///< Likewise.
  bool switching_coefficients = false;         ///< Likewise.
  Known known = {};                            ///< Likewise; by default, those of the start.
  Observer observer = {};                      ///< Follows the fit, and may cancel it.
  Eigen::MatrixXd transition_covariates = {};  ///< As in HmmOptions.
};

/// The options of fit_hmm.
struct HmmOptions {
  int states = 2;  ///< How many hidden states.
  /// Starts in each round of the search, beyond the one that needs no seed. 0 runs that one alone.
  int restarts = 40;
  int max_iterations = 5000;  ///< Of any one start.
  double tolerance = 1e-10;   ///< As in BaumWelchOptions.
  bool stationary = false;    ///< As in BaumWelchOptions.
  /// A row and a column per state, with 0 for each move that cannot happen; empty to allow all.
  /// The states then keep their places in it, and are not ordered by mean.
  Eigen::MatrixXd allowed = {};
  std::uint64_t seed = 1;  ///< Of the random starts.
  int threads = 0;         ///< 0 for one per core. The result does not depend on it.
  /// A row per step, with several series end to end. It needs no column of ones.
  Eigen::MatrixXd covariates = {};
  Eigen::VectorXd offset = {};          ///< Likewise; see Regressors.
  bool switching_coefficients = false;  ///< Whether each state has coefficients of its own.
  Known known = {};                     ///< See Regressors.
  Observer observer = {};               ///< Follows the fit, and may cancel it.
  /// Row t drives the move into step t, by a multinomial logit for each row of the matrix.
  Eigen::MatrixXd transition_covariates = {};
};

/// The options of Hmm::forecast and HmmFilter::forecast.
struct HmmForecastOptions {
  Eigen::Index draws = 10'000;  ///< How many paths of counts.
  Regressors past = {};         ///< A row per step. HmmFilter takes these in `update` instead.
  Regressors future = {};       ///< A row per step of the horizon.
};

/// What decides between models.
enum class Criterion {
  aic,      ///< Akaike's information criterion.
  bic,      ///< The Bayesian one, which favours fewer states.
  holdout,  ///< The log score of the held-out counts.
};

/// The options of select_hmm.
struct HmmSelectionOptions {
  int max_states = 7;                    ///< Every number from 1 to this is fitted.
  Criterion criterion = Criterion::bic;  ///< What decides between them.
  Eigen::Index holdout = 0;  ///< How many counts at the end of each series are scored, not fitted.
  HmmOptions fit = {};       ///< For each fit. Its `states` is not used, and `allowed` is refused.
  std::function<void(int states)> progress = {};  ///< If set, called before each fit.
  Observer observer = {};  ///< Of all the fits together; if empty, that of `fit`.
};

}  // namespace countdist
