#pragma once

// Turns the optimiser's maximum into estimates of the user's own columns. With the inverse V of the
// negated Hessian, the sum M of the scores' outer products, and the basis B of the columns,
//
//   coefficients = B b,   covariance = B V B',   robust covariance = B V M V B'
//
// Under a ridge with the penalty P, the effective number of parameters is the trace of I - V P.

#include <countdist/detail/glm/starts.hpp>

namespace countdist::detail {

/// `meat` is M. `result` has its findings already.
inline void add_estimates(const LinearObjective& objective, const BoundedMaximum& best, Matrix meat,
                          RegressionSummary& result) {
  const Index count = objective.coefficient_count();
  for (Index i = count; i < meat.rows(); ++i) {
    if (best.held[i]) hold(meat, i);
  }
  result.covariance = best.covariance;
  result.parameters = static_cast<double>(objective.size());
  objective.for_each_coefficient([&](Index i, int k, Index j) {
    const ModelMatrix& design = objective.design(k);
    const View variances = objective.part(column(best.covariance, i), k);
    result.parameters -= design.is_aliased(j) ? 1 : dot(variances, column(design.penalty, j));
    // A column that is left out has no variance to pass on through the basis.
    if (design.is_aliased(j)) fill_cross(result.covariance, i, 0);
  });
  result.robust_covariance = sandwich(result.covariance, meat);
  Matrix basis;
  for (int k = 0; k < objective.likelihood().latents; ++k) {
    const ModelMatrix& design = objective.design(k);
    if (design.data.basis.size() == 0) continue;
    if (basis.size() == 0) basis = identity(meat.rows());
    add_diagonal_block(basis, objective.start(k), -1, identity(design.size()));
    add_diagonal_block(basis, objective.start(k), 1, design.data.basis);
  }
  for (Matrix* covariance : {&result.covariance, &result.robust_covariance}) {
    if (basis.size() > 0) *covariance = sandwich(basis, *covariance);
    if (all_zero(best.covariance)) fill(*covariance, undefined);
    for (const Finding& finding : result.findings) {
      // Too few clusters spoil only the sandwich.
      if (finding.status != Status::unreliable || covariance == &result.robust_covariance)
        fill_cross(*covariance, finding.parameter, undefined);
    }
  }
  const auto split = [count](View all, Vector& of_coefficients, Vector& of_shared) {
    of_coefficients = to_vector(all.head(count));
    of_shared = to_vector(all.tail(all.size() - count));
  };
  split(best.x, result.coefficients, result.shared);
  if (basis.size() > 0)
    result.coefficients = times(top_left(basis, count, count), result.coefficients);
  split(standard_errors_of(result.covariance), result.standard_errors,
        result.shared_standard_errors);
  split(standard_errors_of(result.robust_covariance), result.robust_standard_errors,
        result.shared_robust_standard_errors);
}

}  // namespace countdist::detail
