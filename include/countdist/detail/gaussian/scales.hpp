#pragma once

#include <countdist/ar1/options.hpp>
#include <countdist/detail/design/columns.hpp>
#include <countdist/detail/gaussian/stage_series.hpp>

namespace countdist::detail {

inline List<Observations> covariate_rows(Slice<const StageSeries> all) {
  List<Observations> rows(all.size());
  for (Index s = 0; s < all.size(); ++s)
    rows[s] = {Rows::of(all[s].regressors->covariates).segment(0, all[s].size()), all[s].y.data()};
  return rows;
}

/// Where the data lie, over the observed steps. A fit works in units of these.
struct Scales : Design {
  double latent_mean = 0;      ///< Without the offset.
  Index constant_column = -1;  ///< The first that is constant and not 0, if there is one.

  [[gnu::cold]] Scales(std::string_view function, Slice<const StageSeries> all, Index columns,
                       const SumAcross& sum_across = {})
      : Design(measure_columns({columns, false}, covariate_rows(all), sum_across)) {
    check_scales(function, "covariates", covariate_scale);
    latent_mean = average(all, sum_across, [](const StageSeries& one, Index t) {
      return one.guess_without_offset(t);
    });
    for (Index j = columns - 1; j >= 0; --j) {
      if (is_constant[j] && covariate_mean[j] != 0) constant_column = j;
    }
  }

  /// The mean of term(series, t) over the observed steps of the series in all processes.
  double average(Slice<const StageSeries> all, const SumAcross& sum_across,
                 FunctionRef<double(const StageSeries&, Index)> term) const {
    ExactSum result;
    for (const StageSeries& series : all) {
      double subtotal = 0;
      for (Index t = 0; t < series.size(); ++t)
        subtotal += series.is_observed(t) ? term(series, t) : 0;
      result.add(subtotal);
    }
    return total(result, sum_across) / std::max(observed, 1.0);
  }

  double mean_count(Slice<const StageSeries> all, const SumAcross& sum_across) const {
    return average(all, sum_across, [](const StageSeries& one, Index t) { return one.count(t); });
  }
};

}  // namespace countdist::detail
