#pragma once

#include <countdist/core/known.hpp>

namespace countdist {

/// What is known of each step beside its count. Any member may be empty.
struct Regressors {
  Eigen::MatrixXd covariates = {};  ///< A row per step.
  Eigen::VectorXd offset = {};      ///< Added to the last latent, the one that sets the rate.
  Known known = {};                 ///< What the distribution knows, such as a number of trials.
  /// Of a hidden Markov model alone. Row t drives the move into step t.
  Eigen::MatrixXd transition_covariates = {};
};

}  // namespace countdist
