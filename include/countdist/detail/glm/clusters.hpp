#pragma once

// The middle of the sandwich estimator, where the rows of a cluster may depend on each other. With
// the sum s of the scores in each of G clusters, it is G / (G - 1) times the sum of s s'.

#include <countdist/detail/design/objective.hpp>

namespace countdist::detail {

class Clusters {
 public:
  /// Rows that do not count belong to no cluster.
  Clusters(std::string_view function, const std::vector<std::int64_t>& labels,
           const Observations& data)
      : labels_(&labels) {
    if (labels.empty()) return;
    require_size(function, "the size of clusters", std::ssize(labels), data.X.size,
                 "one per count");
    for (Index i = 0; i < data.X.size; ++i) {
      if (data.weight(i) > 0) distinct_.push_back(labels[to_size(i)]);
    }
    std::sort(distinct_.begin(), distinct_.end());
    distinct_.resize(std::unique(distinct_.begin(), distinct_.end()) - distinct_.begin());
    require(count() >= 2, function, "the number of clusters with a count", count(), ">= 2");
  }

  Index count() const { return distinct_.size(); }

  Matrix meat(const LinearObjective& objective, const Vector& x) const {
    Matrix scores = zeros(objective.size(), count());
    objective.visit_rows(x, [&](const LinearObjective::Visit& at) {
      const Block& block = at.blocks[0];
      for (Index i = 0; i < block.weights.size(); ++i) {
        if (block.weights[i] == 0) continue;
        const auto found = std::lower_bound(distinct_.begin(), distinct_.end(),
                                            (*labels_)[to_size(block.first + i)]);
        const MutableView score = column(scores, found - distinct_.begin());
        for (int k = 0; k < objective.likelihood().size(); ++k) {
          const double term = block.weights[i] * at.rows.gradient(i, k);
          objective.add_score(at.blocks, k, {&term, 1}, score, i);
        }
      }
    });
    Matrix result = times(scores, transposed(scores));
    multiply_by(result, static_cast<double>(count()) / static_cast<double>(count() - 1));
    return result;
  }

 private:
  const std::vector<std::int64_t>* labels_;
  List<std::int64_t> distinct_;
};

}  // namespace countdist::detail
