#pragma once

// One stage's likelihood with the paths integrated out, summed over series.

#include <optional>

#include <countdist/detail/ar1/grid_filter.hpp>
#include <countdist/detail/ar1/joint_density.hpp>
#include <countdist/detail/gaussian/marginal_search.hpp>
#include <countdist/detail/parallel.hpp>

namespace countdist::detail {

class MarginalLikelihood {
 public:
  /// A level of accuracy: 0 is Laplace's method, and k > 0 the filter on grids[k - 1].
  static constexpr int finest = grids.size();
  static constexpr int accurate = 2;  ///< The lowest level that is trusted to check another.

  MarginalLikelihood(StageProblem& problem, int threads, const SumAcross& sum_across)
      : problem_(problem), threads_(threads), sum_across_(sum_across) {}

  /// With `remember`, the paths' modes become the starts of later searches for them.
  double operator()(const Vector& free, int level, bool remember = false) {
    if (remember) problem_.count_draw.watch->throw_if_cancelled();
    const ParameterPoint point = problem_.space.point(free);
    if (point.log_prior == -infinity) return -infinity;
    const Ar1Process process = problem_.space.process(point.values);
    constexpr Index chunk = 64;  // Series that share a workspace.
    const Index size = problem_.series.size();
    List<ExactSum> sums((size + chunk - 1) / chunk);
    parallel_for(sums.size(), threads_, [&](Index c) {
      LaplacePath path;
      std::optional<GridFilter> filter;
      if (level > 0) filter.emplace(grids[to_size(level - 1)]);
      for (Index s = c * chunk; s < std::min(size, (c + 1) * chunk); ++s) {
        StageSeries& series = problem_.series[s];
        const View shared = problem_.space.shared(point.values, s);
        const double value = filter ? filter->log_likelihood(path, series, process, shared)
                                    : path.log_likelihood(series, process, shared);
        sums[c].add(value);
        if (remember && value > -infinity) series.start = path.latent_mode();
      }
    });
    ExactSum sum;
    for (const ExactSum& part : sums) sum.add(part);
    return total(sum, sum_across_);
  }

 private:
  StageProblem& problem_;
  int threads_;
  const SumAcross& sum_across_;
};

}  // namespace countdist::detail
