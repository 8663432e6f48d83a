#pragma once

// Turns one stage's maximum into estimates, their covariance and a status.

#include <countdist/detail/ar1/laplace_search.hpp>

#include <countdist/detail/math/products.hpp>

namespace countdist::detail {

/// Of the reported parameters, by the delta method with the `held` coordinates known.
inline Matrix reported_covariance(const ParameterSpace& space, const List<bool>& held,
                                  Maximum& maximum) {
  // Finite differences cannot tell a variance inflated more than this from an infinite one.
  constexpr double largest_inflation = 1e6;
  constexpr double step = 1e-5;
  const Index size = space.reported_at(maximum.x).size();
  Matrix hessian = zeros(maximum.x.size(), maximum.x.size());
  add_diagonal_block(hessian, 0, 1, maximum.derivatives.hessian);
  std::optional<Matrix> covariance = covariance_from(hessian, held);
  for (Index i = 0; i < hessian.rows() && covariance; ++i) {
    if (-(*covariance)(i, i) * hessian(i, i) > largest_inflation) covariance.reset();
  }
  if (!covariance && maximum.status == Status::converged) maximum.status = Status::rank_deficient;
  if (!covariance || all_zero(*covariance)) return filled(size, size, undefined);

  Matrix jacobian = zeros(size, maximum.x.size());
  for (Index i = 0; i < jacobian.cols(); ++i) {
    for (const double side : {1.0, -1.0}) {
      Vector moved = maximum.x;
      moved[i] += side * step;
      add_scaled(column(jacobian, i), side, space.reported_at(moved));
    }
  }
  multiply_by(jacobian, 1 / (2 * step));
  Matrix result = sandwich(jacobian, *covariance);
  for (Index i = 0; i < size; ++i) {
    const bool is_known = all_zero(row(jacobian, i));
    if (!(result(i, i) > 0) && !is_known) fill_cross(result, i, undefined);
  }
  for (Index j = 0; j < space.covariates(); ++j) {
    if (!space.is_aliased(j)) continue;
    fill_cross(result, space.reported_place_of_coefficient(j), undefined);
    demote(maximum.status, Status::rank_deficient);
  }
  return result;
}

/// One wild count among zeros is most likely under a huge sigma. That model's own mean is then far
/// above the data's, and so are its forecasts. The series' starts must be their modes.
inline bool has_runaway_mean(const AnyLikelihood& likelihood, const StageProblem& problem,
                             double sigma, const Vector& shared, KnownRows known,
                             const SumAcross& sum_across) {
  constexpr double least_sigma = 1.5;
  constexpr double largest_ratio = 4;
  constexpr double largest_latent = 700;  // Its exp is finite.
  if (sigma < least_sigma) return false;
  const Scales& scales = problem.space.scales();
  const double level =
      scales.average(problem.series, sum_across,
                     [](const StageSeries& series, Index t) { return series.start[t]; });
  const double limit = largest_ratio * scales.mean_count(problem.series, sum_across);
  double expected = 0;  // The mean count at f = level + sigma z, summed over z = -6, -5.5, ..., 6.
  for (int i = -12; i <= 12 && expected <= limit; ++i) {
    const double f = std::min(level + sigma * i / 2, largest_latent);
    expected +=
        std::exp(normal_log_density(i / 2.0)) / 2 * likelihood.moments({shared, known}, &f).mean;
  }
  return limit > 0 && expected > limit;
}

}  // namespace countdist::detail
