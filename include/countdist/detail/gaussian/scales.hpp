#pragma once

#include <countdist/ar1/options.hpp>
#include <countdist/detail/design/columns.hpp>
#include <countdist/detail/gaussian/stage_series.hpp>

namespace countdist::detail {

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
struct Scales : Design {
  double latent_mean = 0;      ///< Without the offset.
  Index constant_column = -1;  ///< The first that is constant and not 0, if there is one.

  /// Maximum likelihood needs the aliased columns; a prior keeps their coefficients proper.
  [[gnu::cold]] Scales(std::string_view function, std::span<const StageSeries> all, Index columns,
                       const SumAcross& sum_across = {}, bool with_aliased = false) {
    std::vector<Observations> rows;
    for (const StageSeries& one : all)
      rows.push_back({Rows::of(one.regressors->covariates).segment(0, one.size()), one.y.data()});
    Design::operator=(measure_columns({columns, false}, rows, sum_across));
    check_scales(function, "covariates", covariate_scale);
    if (with_aliased) find_aliased(*this, rows, sum_across);
    const auto latent = [](const StageSeries& series, Index t) {
      return series.guess[t] - shift_at(*series.regressors, {}, series.with_offset, t);
    };
    latent_mean = sum_over_steps(all, sum_across, latent) / std::max(observed, 1.0);
    for (Index j = columns - 1; j >= 0; --j) {
      if (is_constant[to_size(j)] && covariate_mean[j] != 0) constant_column = j;
    }
  }
};

}  // namespace countdist::detail
