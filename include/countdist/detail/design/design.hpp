#pragma once

// What a model takes beside its counts: checks of it, and what a fit remembers of it.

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
  require_size(function, "the size of transition_covariates",
               regressors.transition_covariates.size(), 0, "as the model has no hidden states");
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

/// Some rows of an offset, of known values or of all regressors. What is empty stays so.
inline Vector rows_at(const Vector& all, const List<Index>& rows) {
  Vector some(all.size() > 0 ? rows.size() : 0);
  for (Index i = 0; i < some.size(); ++i) some[i] = all[rows[i]];
  return some;
}

inline Known rows_at(const Known& all, const List<Index>& rows) {
  const KnownRows known = rows_of(all);
  if (!known.varies()) return all;
  if (rows.size() == 1) return Known(known.only(rows[0]));
  return transposed(
      columns_at(to_matrix({known.data, known.width * known.size}, known.width, known.size), rows));
}

inline Regressors rows_at(const Regressors& all, const List<Index>& rows) {
  return {rows_at(all.covariates, rows), rows_at(all.offset, rows), rows_at(all.known, rows)};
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

/// What a fit was given, as plain data that holds nothing per row. New rows are checked against it,
/// since a forgotten offset would silently stand for an exposure of one.
struct Design {
  Index covariates = 0;
  bool has_offset = false;
  Index known_width = 0;  ///< How many known values each count had.
  Known known = {};       ///< Those values, if they held for every count.

  // Of the rows that count. These are empty until measure_columns and find_aliased have run.
  double observed = 0;  ///< Their total weight.
  Vector covariate_mean = {};
  Vector covariate_scale = {};  ///< The sd; for a constant column its size, or 1 if that is 0.
  Vector lowest = {};           ///< Of each column, in this process.
  Vector highest = {};
  List<bool> is_constant = {};
  List<bool> aliased = {};  ///< Whether a constant and the earlier columns span a column.

  Design() = default;
  Design(Index columns, bool with_offset, const Known& values = {})
      : covariates(columns),
        has_offset(with_offset),
        known_width(rows_of(values).width),
        known(rows_of(values).varies() ? Known() : values) {}
  explicit Design(const Regressors& rows)
      : Design(rows.covariates.cols(), rows.offset.size() > 0, rows.known) {}

  bool is_aliased(Index j) const { return !aliased.empty() && aliased[j]; }
  bool known_varied() const { return known_width > 0 && known.empty(); }

  /// The known values of new counts: those given, or else those that held for the whole fit.
  Known known_for(std::string_view function, const Known& given) const {
    const Known& values = given.empty() ? known : given;
    if (const Index width = rows_of(values).width; width < known_width)
      reject_size(function, "the number of known values for a count", width, known_width,
                  "as in the fit");
    return values;
  }

  void require_offset(std::string_view function, const Vector& offset, Index rows) const {
    if (!has_offset) return;
    require_size(function, "the size of offset", offset.size(), rows, "as the fit had an offset");
  }

  /// New rows, checked, and with their known values.
  Regressors completed(std::string_view function, Regressors rows, Index steps,
                       const RegressorShape& shape) const {
    rows.known = known_for(function, rows.known);
    check_regressors(function, rows, steps, shape);
    require_offset(function, rows.offset, steps);
    return rows;
  }

  /// The rows of a forecast, with their known values. Refuses them if they lack what the past had.
  Regressors continued(std::string_view function, Regressors future, Index horizon,
                       Index channels = 1) const {
    require(horizon >= 1, function, "horizon", horizon, ">= 1");
    require_size(function, "the number of columns of covariates", future.covariates.cols(),
                 covariates, "one per coefficient");
    if (has_offset)
      require_size(function, "the size of the future offset", future.offset.size(),
                   horizon * channels, "as the past had an offset");
    future.known = known_for(function, future.known);
    return future;
  }

  /// The columns, centred and scaled. Those that are aliased become 0.
  Matrix standardised(Matrix X) const {
    for (Index j = 0; j < covariates; ++j) {
      const double factor = is_aliased(j) ? 0 : 1 / covariate_scale[j];
      for (double& x : column(X, j)) x = (x - covariate_mean[j]) * factor;
    }
    return X;
  }
};

}  // namespace countdist::detail
