#pragma once

// What one run of either exact method leaves behind.

#include <countdist/detail/sampler/sampling_problem.hpp>

namespace countdist::detail {

/// The weighted mean and variance of paths that are not kept, by West's (1979) update.
/// With s a path's share of the weight so far, and d its distance from the mean:
///
///   mean += s d,   variance = (1 - s) (variance + s d^2)
class PathMoments {
 public:
  void add(const PathSet& f, double log_weight) {
    if (log_weight == -infinity) return;
    if (mean_.empty()) {
      mean_ = f;
      for (const Vector& path : f) variance_.push_back(zeros(path.size()));
      log_unit_ = log_weight;
    }
    if (log_weight > log_unit_) {
      total_ *= std::exp(log_unit_ - log_weight);
      log_unit_ = log_weight;
    }
    const double weight = std::exp(log_weight - log_unit_);
    total_ += weight;
    const double share = weight / total_;
    for (Index s = 0; s < f.size(); ++s) {
      const auto gap = [&](auto at) { return at(f[s]) - at(mean_[s]); };
      assign(variance_[s],
             [&](auto at) { return (1 - share) * (at(variance_[s]) + share * gap(at) * gap(at)); });
      assign(mean_[s], [&](auto at) { return at(mean_[s]) + share * gap(at); });
    }
  }

  const PathSet& mean() const { return mean_; }
  const PathSet& variance() const { return variance_; }

 private:
  PathSet mean_;
  PathSet variance_;
  double total_ = 0;  // In units of exp(log_unit_).
  double log_unit_ = 0;
};

struct RunSize {
  Index draws;
  Index path_draws;

  /// The draw that the k-th kept path belongs to.
  Index draw_of_path(Index k) const {
    return static_cast<Index>(std::int64_t{k} * draws / path_draws);
  }
};

/// Equally weighted draws.
struct Run {
  VectorList free = {};  ///< One per draw.
  VectorList last = {};  ///< Likewise, the problem's `last`.
  List<PathSet> paths = {};
  PathMoments moments = {};
  // These two are for importance sampling, before resampling.
  double weight_ess = infinity;
  double log_mean_weight = undefined;
};

}  // namespace countdist::detail
