#pragma once

#include <countdist/detail/design/columns.hpp>
#include <countdist/regression/network_options.hpp>

namespace countdist::detail {

/// The columns, served a few rows at a time. Each is centred and divided by its range, or by less
/// if outliers stretch the range.
class StandardInputs {
 public:
  explicit StandardInputs(const Observations& data) : X_(data.X), factor_(X_.cols) {
    constexpr double widest_range = 6;  // In standard deviations.
    const Design design = measure_columns({X_.cols, false}, {&data, 1});
    check_scales("fit_network", "X", design.covariate_scale);
    for (Index j = 0; j < X_.cols; ++j) {
      const double width =
          std::min(design.highest[j] - design.lowest[j], widest_range * design.covariate_scale[j]);
      factor_[j] = design.is_constant[j] ? 0 : 1 / width;
    }
    at_zero_ = elementwise_product(design.covariate_mean, factor_);
    multiply_by(at_zero_, -1);
    if (X_.sparse()) return;
    by_rows_.resize(X_.cols, X_.size);
    for (Index i = 0; i < X_.size; ++i) {
      for (Index j = 0; j < X_.cols; ++j) {
        by_rows_(j, i) = (X_.dense_column(j)[i] - design.covariate_mean[j]) * factor_[j];
      }
    }
  }

  void gather(Slice<const Index> rows, Matrix& out) const {
    out.resize(X_.cols, rows.size());
    for (Index b = 0; b < out.cols(); ++b) {
      const Index i = rows[b];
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
