#pragma once

#include <countdist/ar1/options.hpp>
#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/gaussian/stage_series.hpp>
#include <countdist/detail/math/cholesky.hpp>
#include <countdist/detail/math/exact_sum.hpp>

namespace countdist::detail {

inline double total(ExactSum sum, const SumAcross& sum_across) {
  if (sum_across) sum_across(sum.digits());
  return sum.value();
}

/// The sum of term(series, t) over the observed steps of the series in all processes.
inline double sum_over_steps(std::span<const StageSeries> all, const SumAcross& sum_across,
                             FunctionRef<double(const StageSeries&, Index)> term) {
  ExactSum result;
  for (const StageSeries& series : all) {
    double subtotal = 0;
    for (Index t = 0; t < series.size(); ++t)
      subtotal += series.is_observed(t) ? term(series, t) : 0;
    result.add(subtotal);
  }
  return total(result, sum_across);
}

/// Where the data lie, over the observed steps. A fit works in units of these.
struct Scales {
  double observed = 0;
  double latent_mean = 0;  ///< Without the offset.
  Vector covariate_mean;
  Vector covariate_scale;      ///< The sd; for a constant column, its size.
  Index constant_column = -1;  ///< The first that is constant and not 0, if there is one.
  std::vector<bool> is_constant;

  [[gnu::cold]] Scales(std::span<const StageSeries> all, Index covariates,
                       const SumAcross& sum_across)
      : covariate_mean(covariates), covariate_scale(covariates) {
    observed = sum_over_steps(all, sum_across, [](const StageSeries&, Index) { return 1.0; });
    const auto average = [&](const auto& term) {
      return sum_over_steps(all, sum_across, term) / std::max(observed, 1.0);
    };
    latent_mean = average([](const StageSeries& series, Index t) {
      return series.guess[t] - shift_at(*series.regressors, {}, series.with_offset, t);
    });
    for (Index j = 0; j < covariates; ++j) {
      const double mean = average(
          [j](const StageSeries& series, Index t) { return series.regressors->covariates(t, j); });
      const double sd = std::sqrt(average([j, mean](const StageSeries& series, Index t) {
        return std::pow(series.regressors->covariates(t, j) - mean, 2);
      }));
      const bool constant = sd <= 1e-12 * std::abs(mean);
      is_constant.push_back(constant);
      covariate_mean[j] = mean;
      covariate_scale[j] = !constant ? sd : mean != 0 ? std::abs(mean) : 1;
      if (constant && mean != 0 && constant_column < 0) constant_column = j;
    }
  }

  /// Covariate j at step t, centred and scaled.
  double standardised(const StageSeries& series, Index t, Index j) const {
    return (series.regressors->covariates(t, j) - covariate_mean[j]) / covariate_scale[j];
  }

  /// The columns that a constant and the earlier ones span, except `constant_column`.
  std::vector<bool> aliased_columns(std::span<const StageSeries> all,
                                    const SumAcross& sum_across) const {
    Matrix gram = zeros(covariate_mean.size(), covariate_mean.size());
    for (Index j = 0; j < gram.rows(); ++j) {
      for (Index i = 0; i <= j; ++i) {
        gram(j, i) = sum_over_steps(all, sum_across, [&](const StageSeries& series, Index t) {
          return standardised(series, t, i) * standardised(series, t, j);
        });
      }
    }
    std::vector<bool> aliased = is_constant;
    for (const Index j : weak_columns(gram, is_constant, 1e-12).columns) aliased[to_size(j)] = true;
    if (constant_column >= 0) aliased[to_size(constant_column)] = false;
    return aliased;
  }
};

}  // namespace countdist::detail
