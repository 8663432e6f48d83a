#pragma once

// Turns one stage's maximum into estimates, their covariance and a status.

#include <countdist/detail/ar1/laplace_search.hpp>
#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/math/products.hpp>
#include <countdist/detail/optimise/boundary.hpp>

namespace countdist::detail {

/// A coordinate has run off toward an end of its range if a long step further costs nothing.
inline std::vector<bool> find_boundaries(FunctionRef<double(const Vector&)> objective,
                                         const Coordinates& space, Maximum& maximum) {
  const bool stalled = maximum.status == Status::stalled;
  const double value = objective(maximum.x);
  std::vector<bool> held;
  for (Index i = 0; i < maximum.x.size(); ++i) {
    const Profile profile{objective, maximum.x, value, i};
    const bool runs_off = profile.loss_after(std::copysign(3.0, maximum.x[i])) < 1e-4;
    const bool blocked =
        i >= maximum.derivatives.gradient.size() || (stalled && profile.is_blocked(1e-3));
    held.push_back(runs_off || blocked);
    if (held.back() && maximum.status != Status::iteration_limit &&
        maximum.status != Status::separation && maximum.status != Status::unreliable) {
      const bool bounded = std::isfinite(space.range(i).lower);
      maximum.status = bounded || blocked ? Status::boundary : Status::separation;
    }
  }
  return held;
}

inline void demote(Status& status, Status to) {
  if (status == Status::converged || status == Status::boundary) status = to;
}

/// Of the reported parameters, by the delta method with the `held` coordinates known.
inline Matrix reported_covariance(const ParameterSpace& space, const std::vector<bool>& held,
                                  Maximum& maximum) {
  const auto reported = [&](const Vector& free) {
    return space.reported(space.point(free).values, 0);
  };
  const Index size = reported(maximum.x).size();
  Matrix hessian = zeros(maximum.x.size(), maximum.x.size());
  add_diagonal_block(hessian, 0, 1, maximum.derivatives.hessian);
  std::optional<Matrix> covariance = covariance_from(hessian, held);
  for (Index i = 0; i < hessian.rows() && covariance; ++i) {
    // Finite differences cannot tell a variance inflated more than this from an infinite one.
    if (-(*covariance)(i, i) * hessian(i, i) > 1e6) covariance.reset();
  }
  if (!covariance && maximum.status == Status::converged) maximum.status = Status::rank_deficient;
  if (!covariance || all_zero(*covariance)) return filled(size, size, undefined);

  Matrix jacobian = zeros(size, maximum.x.size());
  for (Index i = 0; i < jacobian.cols(); ++i) {
    for (const double step : {1e-5, -1e-5}) {
      Vector moved = maximum.x;
      moved[i] += step;
      add_scaled(column(jacobian, i), std::copysign(1.0, step), reported(moved));
    }
  }
  multiply_by(jacobian, 1 / 2e-5);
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
  if (sigma < 1.5) return false;
  const auto average = [&](const auto& term) {
    return sum_over_steps(problem.series, sum_across, term) / problem.space.scales().observed;
  };
  const double level = average([](const StageSeries& series, Index t) { return series.start[t]; });
  const double count = average(
      [](const StageSeries& series, Index t) { return static_cast<double>(series.y[to_size(t)]); });
  double expected = 0;
  for (int i = -12; i <= 12 && expected <= 4 * count; ++i) {
    const double f = std::min(level + sigma * i / 2, 700.0);
    expected +=
        std::exp(normal_log_density(i / 2.0)) / 2 * likelihood.moments({shared, known}, &f).mean;
  }
  return count > 0 && expected > 4 * count;
}

}  // namespace countdist::detail
