#pragma once

#include <countdist/detail/design/observations.hpp>
#include <countdist/regression/network_options.hpp>

namespace countdist::detail {

/// The columns, served a few rows at a time. Each is centred and divided by its range, or by six
/// standard deviations if outliers stretch the range beyond that.
class StandardInputs {
 public:
  explicit StandardInputs(const Observations& data) : X_(data.X) {
    const ColumnMoments moments = column_moments(data);
    factor_.resize(X_.cols);
    for (Index j = 0; j < X_.cols; ++j) {
      if (!std::isfinite(moments.variance[j])) {
        fail<std::overflow_error>("fit_network",
                                  "the squares of column " + to_text(j) + " of X overflow");
      }
      const double width = std::min(moments.range[j], 6 * std::sqrt(moments.variance[j]));
      factor_[j] = width > 0 ? 1 / width : 0;
    }
    at_zero_ = elementwise_product(moments.mean, factor_);
    multiply_by(at_zero_, -1);
    if (X_.sparse()) return;
    by_rows_.resize(X_.cols, X_.size);
    for (Index i = 0; i < X_.size; ++i) {
      for (Index j = 0; j < X_.cols; ++j) {
        by_rows_(j, i) = (X_.dense_column(j)[i] - moments.mean[j]) * factor_[j];
      }
    }
  }

  void gather(std::span<const Index> rows, Matrix& out) const {
    out.resize(X_.cols, std::ssize(rows));
    for (Index b = 0; b < out.cols(); ++b) {
      const Index i = rows[to_size(b)];
      if (!X_.sparse()) {
        assign(column(out, b), [entries = column(by_rows_, i)](auto at) { return at(entries); });
        continue;
      }
      copy(at_zero_, column(out, b));
      for (Index e = X_.starts[i]; e < X_.starts[i + 1]; ++e) {
        out(X_.columns[e], b) += X_.values[e] * factor_[X_.columns[e]];
      }
    }
  }

  /// Asks the cache for rows that will be gathered soon; shuffled, they defeat its own guesses.
  void prefetch([[maybe_unused]] std::span<const Index> rows) const {
#if defined(__GNUC__)
    if (X_.sparse()) return;
    for (const Index i : rows) {
      for (Index j = 0; j < X_.cols + 7; j += 8)
        __builtin_prefetch(&by_rows_(std::min(j, X_.cols - 1), i));
    }
#endif
  }

  /// Makes a first layer take the columns in their own units.
  void absorb(Layer& layer) const {
    for (Index j = 0; j < X_.cols; ++j) {
      add_scaled(layer.bias, at_zero_[j], column(layer.weights, j));
      multiply_by(column(layer.weights, j), factor_[j]);
    }
  }

 private:
  Rows X_;
  Vector factor_;
  Vector at_zero_;
  Matrix by_rows_;
};

}  // namespace countdist::detail
