#pragma once

#include <countdist/detail/glm/predictors.hpp>
#include <countdist/detail/glm/starts.hpp>
#include <countdist/detail/random/permutation.hpp>

namespace countdist::detail {

/// Holds the copy of some columns that a view refers to.
class ColumnStore {
 public:
  /// These columns of X, dense or sparse as X is. If they are all of X in order, X itself.
  Rows chosen(const Rows& X, const List<Index>& columns) {
    const Index count = columns.size();
    Index in_place = 0;
    while (in_place < count && columns[in_place] == in_place) ++in_place;
    if (in_place == X.cols) return X;
    if (!X.sparse()) {
      dense_.resize(X.size, count);
      for (Index j = 0; j < count; ++j) copy(X.dense_column(columns[j]), column(dense_, j));
      return Rows::of(dense_);
    }
    List<Index> places(X.cols, -1);
    for (Index j = 0; j < count; ++j) places[columns[j]] = j;
    const auto place = [&](Index e) { return places[X.columns[e]]; };
    const auto for_each = [&](auto visit) {
      List<Index> entries;
      for (Index i = 0; i < X.size; ++i, entries.clear()) {
        for (Index e = X.starts[i]; e < X.starts[i + 1]; ++e) {
          if (place(e) >= 0) entries.push_back(e);
        }
        sort_indices(entries, [&](Index a, Index b) { return place(a) < place(b); });
        for (const Index e : entries) visit(i, place(e), X.values[e]);
      }
    };
    sparse_ = {X.size, count, for_each};
    return sparse_.view();
  }

  /// X itself, or a compressed copy if it is dense but mostly zeros, as indicators are.
  Rows compressed(const Rows& X) {
    constexpr Index entries_per_nonzero = 8;
    if (X.sparse()) return X;
    Index room = X.size * X.cols / entries_per_nonzero;
    for (Index j = 0; j < X.cols && room >= 0; ++j) {
      const View entries = X.dense_column(j);
      room -= X.size - std::count(entries.begin(), entries.end(), 0.0);
    }
    if (room < 0) return X;
    const auto for_each = [&X](auto visit) {
      for (Index j = 0; j < X.cols; ++j) {
        for (Index i = 0; const double value : X.dense_column(j)) {
          if (value != 0) visit(i, j, value);
          ++i;
        }
      }
    };
    sparse_ = {X.size, X.cols, for_each};
    return sparse_.view();
  }

 private:
  Matrix dense_;
  SparseRows sparse_;
};

/// The model matrix of each predictor, and the columns and offsets that they refer to.
struct PredictorDesigns {
  List<ColumnStore> stores;
  List<Matrix> offsets;
  List<ModelMatrix> all = {};

  /// `rate` is the predictor that takes the offset of the data.
  PredictorDesigns(const Observations& data, const std::vector<Predictor>& predictors, Index rate,
                   double ridge)
      : stores(std::ssize(predictors)), offsets(std::ssize(predictors)) {
    for (Index k = 0; k < std::ssize(predictors); ++k) {
      const Predictor& predictor = predictors[to_size(k)];
      if (k > 0 && predictor.columns == predictors[to_size(k - 1)].columns) {
        all.push_back(all.back());
      } else {
        Observations own = data;
        own.X = stores[k].chosen(data.X, to_list(predictor.columns));
        own.X = stores[k].compressed(own.X);
        all.push_back(analyse_columns(fit_regression_name, own, ridge));
      }
      const double*& offset = all.back().data.offset = k == rate ? data.offset : nullptr;
      if (!predictor.offset) continue;
      offsets[k] = ColumnStore().chosen(data.X, {*predictor.offset}).dense();
      if (offset != nullptr) add_scaled(offsets[k], 1, {offset, data.X.size});
      offset = offsets[k].data();
    }
  }
};

}  // namespace countdist::detail
