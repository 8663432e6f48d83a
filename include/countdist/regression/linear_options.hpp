#pragma once

#include <optional>

#include <countdist/core/known.hpp>
#include <countdist/core/observer.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/config.hpp>

namespace countdist {

/// The columns of X that one parameter depends on. A shared parameter then varies by row: its log
/// is linear in them, or its logit if its range has two ends.
struct Predictor {
  std::string parameter = {};               ///< By name, as "psi" or "alpha".
  std::vector<Eigen::Index> columns = {};   ///< Their places in X. An intercept is one of them.
  std::optional<Eigen::Index> offset = {};  ///< A column that is added as it is.
};

/// Options of `fit_regression`.
struct RegressionOptions {
  /// Added to the latent value of each row (the last, if there are several): a log exposure, say.
  Eigen::VectorXd offset = {};
  /// A row of weight 2 counts as two such rows.
  Eigen::VectorXd weights = {};
  /// Takes ridge / 2 times the sum of (coefficient * sd of its column)^2 from the log-likelihood.
  double ridge = 0;
  /// Of the columns, for printing, `findings` and `message`.
  std::vector<std::string> names = {};
  int max_iterations = 500;  ///< Of Newton's method.
  /// Stop when a Newton step would add no more than this to the log-likelihood.
  double tolerance = 1e-10;
  /// Shared parameters that are known, by name, as in `{{"alpha", 2}}`. Their standard errors are
  /// 0.
  std::vector<std::pair<std::string, double>> fixed = {};
  /// A label per row. The robust standard errors then allow any dependence among rows of one label.
  std::vector<std::int64_t> clusters = {};
  /// For any parameters, as in `{{"psi", {0, 1}}}`. A latent one that has none here takes every
  /// column that is not an offset.
  std::vector<Predictor> predictors = {};
  Known known = {};        ///< What the distribution knows, such as a number of trials.
  Observer observer = {};  ///< Follows the fit, and may cancel it.
};

/// The kinds of residual.
enum class Residual {
  response,  ///< y - mean
  pearson,   ///< (y - mean) / sd
  deviance,  ///< The signed root of twice what logp(y) would gain from its own best latent values.
  quantile,  ///< The normal quantile of the randomised PIT (Dunn and Smyth, 1996).
};

/// Options of a regression's `residuals`.
struct ResidualOptions {
  Residual kind = Residual::pearson;  ///< Which residual.
  Eigen::VectorXd offset = {};        ///< Of these rows, if the fit had one.
  std::uint64_t seed = 1;             ///< For quantile residuals.
  Known known = {};                   ///< Of these rows, if they varied in the fit.
};

/// A parameter whose estimate is not an ordinary one. Its standard errors are NaN.
/// With too few clusters for it, the status is `unreliable` and only the robust one is NaN.
struct Finding {
  Status status = Status::failed;  ///< separation, rank_deficient or boundary.
  Eigen::Index parameter = 0;      ///< Its place in `covariance`.
  std::string name = {};           ///< Of its column, or of the shared parameter.
};

/// An estimate with its Wald interval.
struct ConfidenceInterval {
  double estimate = 0;        ///< At the fitted parameters.
  double standard_error = 0;  ///< Infinite if it rests on a coefficient that has no estimate.
  double lower = 0;           ///< The interval's lower end.
  double upper = 0;           ///< Its upper end.
};

/// The part of a fitted regression that does not depend on the family's type.
struct RegressionSummary {
  /// One per column of X. With several `predictors`, those of the first, then of the second, ...
  Eigen::VectorXd coefficients = {};
  Eigen::VectorXd standard_errors = {};         ///< From the observed information.
  Eigen::VectorXd robust_standard_errors = {};  ///< From the sandwich estimator: HC0, or clustered.

  /// The shared parameters that have no predictor, in the order of the distribution's constructor.
  Eigen::VectorXd shared = {};
  Eigen::VectorXd shared_standard_errors = {};         ///< From the observed information.
  Eigen::VectorXd shared_robust_standard_errors = {};  ///< From the sandwich estimator.

  /// Of the coefficients and then the shared parameters.
  Eigen::MatrixXd covariance = {};
  Eigen::MatrixXd robust_covariance = {};  ///< The same from the sandwich estimator.

  double log_likelihood = 0;       ///< Without the ridge penalty.
  double parameters = 0;           ///< Less those aliased; under a ridge, the effective number.
  double observations = 0;         ///< The sum of the weights of the counts that are not missing.
  double aic = 0;                  ///< Akaike's information criterion. Lower is better.
  double bic = 0;                  ///< The Bayesian one.
  int iterations = 0;              ///< Of Newton's method.
  Status status = Status::failed;  ///< How the fit ended.
  std::vector<Finding> findings = {};   ///< Empty if every estimate is an ordinary one.
  std::string message = {};             ///< The status and the findings in words.
  std::vector<std::string> names = {};  ///< Those of the options.
  double ridge = 0;                     ///< Likewise.
  Eigen::Index clusters = 0;            ///< How many have a count; 0 if none were given.
  /// Those of the latent parameters, and then of any shared ones, each in constructor order.
  std::vector<Predictor> predictors = {};
  Eigen::Index columns = 0;  ///< Of X.
  Known known = {};          ///< Those of the options.
};

}  // namespace countdist
