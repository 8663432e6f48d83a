#pragma once

#include <countdist/structural/options.hpp>

namespace countdist {

/// The forecaster's model. docs/forecaster_method.md states it in full.
///
///     y[t] ~ D(link(level + components + covariates.row(t) * coefficients + offset[t] + noise))
///
/// A likelihood with several latents gets an independent sum for each.
struct ForecasterOptions {
  std::vector<double> periods = {};  ///< Each adds a season that may drift or change.
  Components components = {};        ///< If empty, an AutoRegression, a Level and a Trend.
  Components also = {};              ///< Further ones, beside those.
  Eigen::MatrixXd covariates = {};   ///< A row per count.
  Eigen::VectorXd offset = {};       ///< Likewise; see Regressors.
  Known known = {};                  ///< See Regressors.
  std::vector<Prior> shared = {};    ///< One per shared parameter, or empty for the defaults.
  int max_iterations = 200;          ///< Passes of the filter and the smoother.
  Observer observer = {};            ///< Follows the fit, and may cancel it.
};

}  // namespace countdist
