#pragma once

// The model without latent noise, which is a regression. It lies on the boundary sigma = 0, where a
// search from inside may never arrive: on the way, GenPoisson's domain can cut off most paths.

#include <countdist/detail/ar1/joint_density.hpp>
#include <countdist/detail/design/objective.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/optimise/barrier.hpp>

namespace countdist::detail {

/// The shared parameters that bring a family nearest to Poisson's, whose variance is its mean.
inline Vector equidispersed(const AnyLikelihood& likelihood, KnownRows known) {
  // The moments come from the first masses, since a user's family may have a tail too long to sum.
  constexpr double trial_mean = 5;
  constexpr Index terms = 64;
  constexpr double lost_mass = 0.01;  // Beyond those terms, at most.
  Vector all = likelihood.from_moments(trial_mean, trial_mean, known);
  const MutableView shared = MutableView(all).tail(likelihood.shared_count());
  std::vector<Count> counts(to_size(terms));
  Vector values(terms);
  for (Index y = 0; y < terms; ++y) values[y] = static_cast<double>(counts[to_size(y)] = y);
  const auto excess = [&] {
    if (!likelihood.is_valid(shared)) return infinity;
    Vector masses(terms);
    likelihood.logp({shared, known}, counts, filled(terms, all[0]), masses.data());
    exponentiate(masses);
    const double mean = dot(masses, values);
    const double variance = dot(masses, elementwise_product(values, values)) - mean * mean;
    return mean > 1 && std::abs(sum(masses) - 1) < lost_mass ? std::abs(variance / mean - 1)
                                                             : infinity;
  };
  for (Index j = 0; j < shared.size(); ++j) {
    // from_moments stays inside the range, but Poisson's may be the limit at an end of it.
    for (const double end : {-Coordinates::furthest, Coordinates::furthest}) {
      const double least = excess();
      const double before =
          std::exchange(shared[j], from_free(likelihood.shared_info(j), end).value);
      if (!(excess() < least)) shared[j] = before;
    }
  }
  return to_vector(shared);
}

/// The terms of all series, with derivatives in the first `varied` entries of x. The sums are
/// exact, so that they depend on neither the order of the series nor their processes.
inline double sum_series(const StageProblem& problem, const AnyLikelihood& likelihood,
                         const SumAcross& sum_across, Vector x, Index varied, Terms terms,
                         GradientHessian* derivatives) {
  if (!likelihood.is_valid(View(x).tail(likelihood.shared_count()))) return -infinity;
  const Scales& scales = problem.space.scales();
  x[0] += scales.latent_mean;
  const auto size = static_cast<int>(derivatives != nullptr ? varied : 0);
  List<ExactSum> sums(1 + size + packed(size, 0));
  GradientHessian own;
  Vector offset;
  for (const StageSeries& series : problem.series) {
    const Matrix X = with_ones(scales.standardised(series.regressors->covariates), series.size());
    series.shift({}, offset);
    const Observations data{
        .X = Rows::of(X), .y = series.y.data(), .offset = offset.data(), .known = series.known()};
    auto next = sums.begin();
    next++->add(sum_rows(data, likelihood, x, terms, size > 0 ? &own : nullptr));
    for (int i = 0; i < size; ++i) {
      next++->add(own.gradient[i]);
      for (int j = 0; j <= i; ++j) next++->add(own.hessian(i, j));
    }
  }
  auto next = sums.begin();
  const double value = total(*next++, sum_across);
  if (derivatives != nullptr) *derivatives = {Vector(size), Matrix(size, size)};
  for (int i = 0; i < size; ++i) {
    derivatives->gradient[i] = total(*next++, sum_across);
    for (int j = 0; j <= i; ++j)
      derivatives->hessian(i, j) = derivatives->hessian(j, i) = total(*next++, sum_across);
    // A coefficient without effect is left where it is.
    if (i <= scales.covariates && derivatives->hessian(i, i) == 0) derivatives->hessian(i, i) = -1;
  }
  return value;
}

/// What ParameterSpace::constant_path takes. With `held`, the shared parameters keep those values.
inline Vector constant_estimates(const StageProblem& problem, const AnyLikelihood& likelihood,
                                 const SumAcross& sum_across, const Vector& held) {
  const auto sum = [&](Terms terms) {
    return [&, terms](const Vector& x, GradientHessian* out) {
      return sum_series(problem, likelihood, sum_across, joined(x, held), x.size(), terms, out);
    };
  };
  const auto log_mass = sum(Terms::log_mass);
  const auto log_slack = sum(Terms::log_slack);
  BoundedProblem bounded{referring_to(log_mass)};
  bounded.ranges.assign(to_size(1 + problem.space.covariates()),
                        ParameterInfo::real("coefficient"));
  Vector start = zeros(std::ssize(bounded.ranges));
  for (const ParameterInfo& info : likelihood.shared_info().subspan(to_size(held.size()))) {
    bounded.ranges.push_back(info);
    start = joined(start, filled(1, info.typical));
  }
  if (likelihood.has_slacks()) bounded.barrier = referring_to(log_slack);
  bounded.barrier_terms = static_cast<Index>(problem.space.scales().observed);
  // Steps are cheap here, and an estimate may lie at the end of its range.
  constexpr NewtonOptions patiently{.max_iterations = 500, .max_step = 4};
  return joined(maximise_within(bounded, start, patiently).x, held);
}

}  // namespace countdist::detail
