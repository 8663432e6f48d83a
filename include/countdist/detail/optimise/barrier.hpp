#pragma once

// Maximises under joint constraints. Where bounded Newton alone gets stuck, it maximises
//
//   objective + weight * (sum of the logs of the slacks of all constraints and ranges)
//
// for a weight that falls tenfold from stage to stage. Without that, 151 of 400 small simulated
// GenPoisson regressions, many of them underdispersed, ended lower.

#include <countdist/detail/optimise/problem.hpp>

namespace countdist::detail {

/// `start` may lie on bounds of the ranges, but should be well inside any joint constraint. The
/// barrier is used only if Newton's method fails without it.
COUNTDIST_ENTRY BoundedMaximum maximise_within(const BoundedProblem& problem, const Vector& start,
                                               const NewtonOptions& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/optimise/bounded_newton.hpp>

namespace countdist::detail {

inline double with_barrier(const BoundedProblem& problem, double weight, const Vector& x,
                           GradientHessian* derivatives) {
  GradientHessian barrier_derivatives;
  double barrier = problem.barrier(x, derivatives != nullptr ? &barrier_derivatives : nullptr);
  for (Index i = 0; i < x.size() && std::isfinite(barrier); ++i) {
    const ParameterInfo& range = problem.ranges[to_size(i)];
    if (!(x[i] > range.lower && x[i] < range.upper)) return -infinity;
    for (const double gap : {x[i] - range.lower, x[i] - range.upper}) {
      if (std::isinf(gap)) continue;
      // On a half-line the barrier levels off, or it would push a parameter out for ever.
      const double far_gap =
          std::isinf(range.upper - range.lower) ? gap + std::copysign(1.0, gap) : infinity;
      barrier += std::log(std::isinf(far_gap) ? std::abs(gap) : gap / far_gap);
      if (derivatives == nullptr) continue;
      barrier_derivatives.gradient[i] += 1 / gap - 1 / far_gap;
      barrier_derivatives.hessian(i, i) -= 1 / (gap * gap) - 1 / (far_gap * far_gap);
    }
  }
  if (!std::isfinite(barrier)) return -infinity;
  const double value = problem.objective(x, derivatives);
  if (!std::isfinite(value)) return -infinity;
  if (derivatives != nullptr) {
    add_scaled(derivatives->gradient, weight, barrier_derivatives.gradient);
    add_scaled(derivatives->hessian, weight, barrier_derivatives.hessian);
  }
  return value + weight * barrier;
}

/// An interior-point method, in the parameters themselves so that straight constraints stay
/// straight. `scale` is the size of the objective.
inline BoundedMaximum maximise_with_barrier(const BoundedProblem& problem, Vector start,
                                            const NewtonOptions& options, double scale) {
  for (Index i = 0; i < start.size(); ++i) {
    const ParameterInfo& range = problem.ranges[to_size(i)];
    if (start[i] == range.lower || start[i] == range.upper) start[i] = range.typical;
  }
  constexpr int stages = 9;
  constexpr double first_share = 0.01;  // Of the scale: the first weights of all slacks together.
  constexpr double precision = 1e-3;    // Of a stage, as a share of its weight.
  BoundedMaximum best;
  Maximum reached{.x = std::move(start)};
  Vector before;
  double weight = first_share * scale / static_cast<double>(problem.barrier_terms);
  const auto objective = [&](const Vector& x, GradientHessian* derivatives) {
    return with_barrier(problem, weight, x, derivatives);
  };
  for (int stage = 0; stage < stages && reached.status != Status::iteration_limit;
       ++stage, weight /= 10) {
    before = reached.x;
    reached = maximise(objective, before,
                       {.max_iterations = options.max_iterations - best.iterations,
                        .tolerance = precision * weight});
    best.iterations += reached.iterations;
  }
  best.x = reached.x;
  best.status = reached.status;
  best.held.assign(std::ssize(problem.ranges), false);
  if (std::isfinite(reached.value)) best.value = problem.objective(best.x, nullptr);

  // The slack of a binding constraint shrinks with the weight; the others have settled.
  constexpr double shrunk = 0.6;
  for (Index i = 0; i < best.x.size() && reached.status == Status::converged; ++i) {
    const ParameterInfo& range = problem.ranges[to_size(i)];
    for (const double bound : {range.lower, range.upper}) {
      const auto gap = [&](double x) {
        return bound == infinity ? 1 / (x - range.lower) : std::abs(x - bound);
      };
      if (!(gap(reached.x[i]) < shrunk * gap(before[i]))) continue;
      best.held[i] = true;
      best.x[i] = bound;
      const double value = problem.objective(best.x, nullptr);
      if (!(value >= best.value)) best.x[i] = reached.x[i];
      best.value = std::max(best.value, value);
    }
  }
  // Likewise, a joint constraint binds if the logs of the slacks were still falling.
  constexpr double least_fall = 0.5;  // About -log(shrunk).
  if (reached.status == Status::converged &&
      problem.barrier(reached.x, nullptr) < problem.barrier(before, nullptr) - least_fall) {
    best.status = Status::boundary;
  }
  add_uncertainty(best, reached.derivatives.hessian);
  return best;
}

COUNTDIST_ENTRY BoundedMaximum maximise_within(const BoundedProblem& problem, const Vector& start,
                                               const NewtonOptions& options) {
  constexpr int steps_before_barrier = 32;
  NewtonOptions limited = options;
  if (problem.barrier)
    limited.max_iterations = std::min(options.max_iterations, steps_before_barrier);
  BoundedMaximum plain = BoundedNewton(problem, start, limited).run();
  const bool blocked = plain.status == Status::stalled || plain.status == Status::iteration_limit;
  if (!blocked || !problem.barrier || !std::isfinite(plain.value) ||
      plain.iterations >= options.max_iterations) {
    return plain;
  }
  limited.max_iterations = options.max_iterations - plain.iterations;
  BoundedMaximum interior =
      maximise_with_barrier(problem, start, limited, 1 + std::abs(plain.value));
  interior.iterations += plain.iterations;
  plain.iterations = interior.iterations;
  const bool found = interior.status == Status::converged || interior.status == Status::boundary;
  return found || interior.value >= plain.value ? interior : plain;
}

}  // namespace countdist::detail

#endif
