#pragma once

// Checks of the arguments of the AR(1) and structural models.

#include <countdist/ar1/options.hpp>
#include <countdist/detail/checks.hpp>

namespace countdist::detail {

inline void check_process(std::string_view function, const Ar1Process& process) {
  const auto finite = [&](std::string_view name, double value) {
    require(std::isfinite(value), function, name, value, "finite");
  };
  const auto positive = [&](std::string_view name, double value) {
    require(std::isfinite(value) && value > 0, function, name, value, "finite and > 0");
  };
  finite("beta0", process.beta0);
  finite("beta1", process.beta1);
  positive("sigma", process.sigma);
  finite("initial_mean", process.initial_mean);
  positive("initial_sd", process.initial_sd);
  check_finite(function, "coefficients", process.coefficients);
}

inline void check_regressors(std::string_view function, const Regressors& regressors, Index steps,
                             Index coefficients) {
  require_size(function, "the number of columns of covariates", regressors.covariates.cols(),
               coefficients, "one per coefficient");
  if (coefficients > 0) {
    require_size(function, "the number of rows of covariates", regressors.covariates.rows(), steps,
                 "one per step");
  }
  check_finite(function, "covariates", regressors.covariates);
  check_offset(function, regressors.offset, steps);
}

inline bool has_exposure(const Regressors& regressors, Index t) {
  return regressors.offset.size() == 0 || regressors.offset[t] > -infinity;
}

/// Returns the number of counts that are not missing and have exposure.
inline Index check_series(std::string_view function, const Counts& y, const Regressors& regressors,
                          Index coefficients) {
  if (y.empty()) reject<std::invalid_argument>(function, "the size of y", 0, ">= 1");
  check_regressors(function, regressors, y.size(), coefficients);
  Index observed = check_counts(function, y);
  for (Index t = 0; t < y.size(); ++t) {
    if (has_exposure(regressors, t) || y[t] == missing) continue;
    check_unexposed(function, t, y[t]);
    --observed;
  }
  return observed;
}

/// What stands before the message about a series.
inline std::string name_of(std::string_view function, const Series& series) {
  return std::string(function) + (series.name.empty() ? "" : ": ") + series.name;
}

inline Index check_series(std::string_view function, const Series& series, Index coefficients) {
  return check_series(name_of(function, series), series.y, series.regressors, coefficients);
}

/// The series that can be pooled, and the number of covariates that most have, over all processes.
/// `skipped` gets a message for each of the others.
inline std::pair<std::vector<const Series*>, Index> valid_series(
    std::string_view function, std::span<const Series> all, const SumAcross& sum_across,
    std::vector<std::string>& skipped) {
  std::vector<std::int64_t> votes(1024);
  for (const Series& series : all) {
    ++votes[std::min(to_size(series.regressors.covariates.cols()), votes.size() - 1)];
  }
  if (sum_across) sum_across(votes);
  const Index covariates = std::max_element(votes.begin(), votes.end()) - votes.begin();
  std::vector<const Series*> good;
  for (const Series& series : all) {
    try {
      require(check_series(function, series, covariates) > 0, name_of(function, series),
              "the number of counts that are not missing", 0, ">= 1");
      good.push_back(&series);
    } catch (const std::logic_error& error) {
      skipped.emplace_back(error.what());
    }
  }
  return {good, covariates};
}

inline void check_no_regressors(std::string_view function, const Matrix& covariates,
                                const Vector& offset) {
  if (covariates.size() + offset.size() == 0) return;
  fail<std::invalid_argument>(function,
                              "give covariates and offset with each series, not as options");
}

/// Forgetting the future offset would silently forecast for an exposure of one.
inline void check_future(std::string_view function, const Regressors& future, Index horizon,
                         Index coefficients, bool had_offset) {
  require(horizon >= 1, function, "horizon", horizon, ">= 1");
  check_regressors(function, future, horizon, coefficients);
  if (had_offset) {
    require_size(function, "the size of the future offset", future.offset.size(), horizon,
                 "as the past had an offset");
  }
}

}  // namespace countdist::detail
