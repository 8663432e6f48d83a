#pragma once

// A joint constraint, such as GenPoisson's lambda >= -theta / 4, cuts off paths, and a Gaussian
// cannot follow that. So a shared parameter's default prior ends a little before the constraint
// would bind at the lowest point of the most likely path. Where the rate nears 0, that is at 0.

#include <countdist/detail/sampler/adaptation.hpp>
#include <countdist/detail/structural/hamiltonian.hpp>

namespace countdist::detail {

[[gnu::cold]] inline void cut_at_constraint(StructuralProblem& problem) {
  // The rate of a likely path dips to about this share of the most likely one's. Without this
  // margin, series of 0s and 1s mix poorly.
  constexpr double dip = 0.8;
  StructuralSpace& space = problem.space;
  StageSeries& series = problem.series[0];
  const AnyLikelihood& stage = *series.likelihood;
  for (Index j = 0; j < stage.shared_count() && stage.constraint[0] > 0; ++j) {
    if (stage.constraint[1 + j] <= 0) continue;
    const auto limit_on = [&](const Vector& f) {
      double lowest = infinity;
      for (Index t = 0; t < f.size(); ++t) {
        if (series.is_observed(t)) lowest = std::min(lowest, stage.inverse_link(0, f[t]).value);
      }
      return -dip * std::max(lowest, 0.0) * stage.constraint[0] / stage.constraint[1 + j];
    };
    const Index place = space.first_shared() + j;
    const double lower = space.range(space.coordinate(place)).lower;
    if (limit_on(series.guess) <= lower) continue;  // No count is low, so no search is needed.
    const double limit = find_mode(problem, space.start()) ? limit_on(series.start) : 0;
    series.start = series.guess;
    if (limit > lower) space.cut_below(place, limit);
  }
}

}  // namespace countdist::detail
