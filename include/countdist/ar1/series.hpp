#pragma once

#include <countdist/core/counts.hpp>

namespace countdist {

/// What is known of each step beside its count. Either member may be empty.
struct Regressors {
  Eigen::MatrixXd covariates = {};  ///< A row per step.
  Eigen::VectorXd offset = {};      ///< Added to the last latent, the one that sets the rate.
};

/// One series among many.
struct Series {
  std::string name = {};       ///< Selects the series' random stream, and labels its errors.
  std::vector<Count> y = {};   ///< Its counts, with `missing` at gaps.
  Regressors regressors = {};  ///< Its covariates and offset, if it has any.
  std::string group = {};      ///< For pool_structural, which also pools within each group.
};

}  // namespace countdist
