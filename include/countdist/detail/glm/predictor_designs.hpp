#pragma once

#include <countdist/detail/glm/predictors.hpp>
#include <countdist/detail/glm/starts.hpp>
#include <countdist/detail/random/permutation.hpp>

namespace countdist::detail {

/// The design of each predictor, and the copies of columns that they refer to.
class PredictorDesigns {
 public:
  /// `rate` is the predictor that takes the offset of the data.
  PredictorDesigns(const Observations& data, const std::vector<Predictor>& predictors,
                   std::size_t rate, const RegressionOptions& options) {
    // The designs refer to these, so they must never move.
    chosen_.reserve(predictors.size());
    compressed_.reserve(predictors.size());
    offsets_.reserve(predictors.size());
    for (std::size_t k = 0; k < predictors.size(); ++k) {
      const Predictor& predictor = predictors[k];
      if (k > 0 && predictor.columns == predictors[k - 1].columns) {
        all_.push_back(all_.back());
      } else {
        all_.push_back(analyse_columns(fit_regression_name, with_columns(data, predictor.columns),
                                       options.ridge));
      }
      all_.back().names = coefficient_names(predictors, k, options.names);
      const double*& offset = all_.back().data.offset = k == rate ? data.offset : nullptr;
      if (!predictor.offset) continue;
      Matrix& own =
          offsets_.emplace_back(ChosenColumns(data.X, {*predictor.offset}).view().dense());
      if (offset != nullptr) add_scaled(own, 1, {offset, own.size()});
      offset = own.data();
    }
  }

  const std::vector<ModelMatrix>& all() const { return all_; }

 private:
  Observations with_columns(Observations data, const std::vector<Index>& columns) {
    if (columns != first_indices(data.X.cols))
      data.X = chosen_.emplace_back(data.X, columns).view();
    const SparseRows& compressed = compressed_.emplace_back(compress_if_sparse(data.X));
    if (!compressed.empty()) data.X = compressed.view();
    return data;
  }

  std::vector<ChosenColumns> chosen_;
  std::vector<SparseRows> compressed_;
  std::vector<Matrix> offsets_;
  std::vector<ModelMatrix> all_;
};

}  // namespace countdist::detail
