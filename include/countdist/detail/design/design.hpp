#pragma once

// Checks of what the models of a series take beside its counts.

#include <countdist/core/regressors.hpp>
#include <countdist/detail/checks.hpp>

namespace countdist::detail {

template <class Options>
Regressors regressors_in(const Options& options) {
  return {options.covariates, options.offset, options.known};
}

/// What the regressors of a model must have.
struct RegressorShape {
  Index covariates;
  std::span<const ParameterInfo> known;
};

inline void check_regressors(std::string_view function, const Regressors& regressors, Index steps,
                             const RegressorShape& shape) {
  require_size(function, "the number of columns of covariates", regressors.covariates.cols(),
               shape.covariates, "one per coefficient");
  if (shape.covariates > 0) {
    require_size(function, "the number of rows of covariates", regressors.covariates.rows(), steps,
                 "one per step");
  }
  check_finite(function, "covariates", regressors.covariates);
  check_offset(function, regressors.offset, steps);
  check_known(function, shape.known, rows_of(regressors.known), steps);
}

inline bool has_exposure(const Regressors& regressors, Index t) {
  return regressors.offset.size() == 0 || regressors.offset[t] > -infinity;
}

/// Returns the number of counts that are not missing and have exposure.
inline Index check_series(std::string_view function, const Counts& y, const Regressors& regressors,
                          const RegressorShape& shape) {
  if (y.empty()) reject<std::invalid_argument>(function, "the size of y", 0, ">= 1");
  check_regressors(function, regressors, y.size(), shape);
  Index observed = check_counts(function, y);
  for (Index t = 0; t < y.size(); ++t) {
    if (has_exposure(regressors, t) || y[t] == missing) continue;
    check_unexposed(function, t, y[t]);
    --observed;
  }
  return observed;
}

/// Known values that held for all of the past hold on, unless others are given.
inline Regressors with_known(std::string_view function, Regressors regressors, const Known& past) {
  check_like_past(function, rows_of(regressors.known), rows_of(past));
  if (regressors.known.empty()) regressors.known = past;
  return regressors;
}

/// Forgetting the future offset would silently forecast for an exposure of one.
inline void check_future(std::string_view function, const Regressors& future, Index horizon,
                         const RegressorShape& shape, bool had_offset) {
  require(horizon >= 1, function, "horizon", horizon, ">= 1");
  check_regressors(function, future, horizon, shape);
  if (had_offset) {
    require_size(function, "the size of the future offset", future.offset.size(), horizon,
                 "as the past had an offset");
  }
}

}  // namespace countdist::detail
