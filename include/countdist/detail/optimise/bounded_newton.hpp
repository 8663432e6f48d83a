#pragma once

// Newton's method within the ranges of the parameters, as an active-set method. It runs in free
// coordinates, where a bound is infinitely far away. A parameter that drifts toward a bound is put
// on it exactly, and released if the interior proves better. A wall is a point short of a bound
// beyond which the objective cannot be computed; a parameter that reaches one is held there.

#include <optional>

#include <countdist/core/status.hpp>
#include <countdist/detail/optimise/boundary.hpp>
#include <countdist/detail/optimise/problem.hpp>

namespace countdist::detail {

/// Sets the covariance and the standard errors, and says what kind of optimum a converged one is.
inline void add_uncertainty(BoundedMaximum& best, const Matrix& hessian) {
  const Index n = best.x.size();
  best.covariance = zeros(n, n);
  best.standard_errors = filled(n, undefined);
  if (!std::isfinite(best.value)) return;
  const std::optional<Matrix> covariance = covariance_from(hessian, best.held);
  if (covariance) best.covariance = *covariance;
  for (Index i = 0; i < n; ++i) {
    if (!best.held[i]) {
      if (covariance) best.standard_errors[i] = std::sqrt(best.covariance(i, i));
    } else if (best.status == Status::converged) {
      best.status = Status::boundary;
    }
  }
  if (!covariance && best.status == Status::converged) best.status = Status::rank_deficient;
}

class BoundedNewton {
 public:
  BoundedNewton(const BoundedProblem& problem, Vector start, const NewtonOptions& options)
      : problem_(problem), options_(options), x_(std::move(start)), at_wall_(x_.size()) {}

  /// The objective, with -inf for NaN.
  double operator()(const Vector& x, GradientHessian* derivatives = nullptr) const {
    const double value = problem_.objective(x, derivatives);
    return std::isnan(value) ? -infinity : value;
  }

  BoundedMaximum run() {
    BoundedMaximum best;
    best.status = iterate();
    best.x = x_;
    best.value = value_;
    best.iterations = iterations_;
    if (best.status == Status::converged) {
      best.drift = concave_factor(free_derivatives_.hessian).solve(free_derivatives_.gradient);
      best.drift_gain = dot(best.drift, free_derivatives_.gradient) / 2;
    }
    for (Index i = 0; i < x_.size(); ++i) {
      const bool runs_off = best.status == Status::converged && bounded(i) &&
                            (drifting(i) || std::abs(best.drift[i]) > least_ridge_step);
      best.held.push_back(on_bound(i) || runs_off);
    }
    add_uncertainty(best, derivatives_.hessian);
    return best;
  }

 private:
  static constexpr double furthest = 36;  // In free coordinates: exp(-36) is the rounding of 1.
  /// Parameters may near their bounds together, as a zero-truncated negative binomial's mu and
  /// alpha do. Along such a ridge the objective is a - b exp(-k s), and Newton's step is 1 / k.
  static constexpr double least_ridge_step = 0.25;

  Status iterate() {
    for (int round = 0; round <= options_.max_iterations; ++round) {
      const Status status = newton();
      if (!std::isfinite(value_)) return Status::stalled;
      if (iterations_ >= options_.max_iterations && status != Status::converged) return status;
      bool moved = false;
      for (Index i = 0; i < x_.size() && !moved; ++i) {
        if (at_wall_[i]) continue;
        moved = on_bound(i) ? status != Status::iteration_limit && leave_bound(i)
                            : (drifting(i) && follow_drift(i)) || stop_at_wall(i);
      }
      if (!moved && status != Status::iteration_limit) return status;
    }
    return Status::iteration_limit;
  }

  const ParameterInfo& range(Index i) const { return problem_.ranges[to_size(i)]; }
  bool bounded(Index i) const { return range(i).lower > -infinity || range(i).upper < infinity; }
  bool on_bound(Index i) const {
    return x_[i] == range(i).lower || x_[i] == range(i).upper || at_wall_[i];
  }
  double noise() const { return objective_rounding * (1 + std::abs(value_)); }
  double free_at(Index i) const { return to_free(range(i), x_[i]); }
  Profile profile(Index i) const { return {*this, x_, value_, i, range(i)}; }
  double loss_at(Index i, double free) const {
    return profile(i).loss(from_free(range(i), free).value);
  }

  Vector point_at(const Vector& free) const {
    Vector x = x_;
    for (Index i = 0; i < x.size(); ++i) {
      if (!on_bound(i) && free[i] != free_at(i)) {
        x[i] = from_free(range(i), free[i]).value;
      }
    }
    return x;
  }

  GradientHessian in_free_coordinates(const Vector& free) const {
    GradientHessian derivatives = derivatives_;
    for (Index i = 0; i < free.size(); ++i)
      change_variable(derivatives, i, from_free(range(i), free[i]));
    for (Index i = 0; i < free.size(); ++i) {
      if (on_bound(i)) hold(derivatives, i);
    }
    return derivatives;
  }

  Status newton() {
    constexpr int few_steps = 8;  // A drift toward a bound would take dozens.
    Vector start(x_.size());
    for (Index i = 0; i < x_.size(); ++i) start[i] = on_bound(i) ? 0 : free_at(i);
    const auto objective = [this](const Vector& free, GradientHessian* derivatives) {
      const double value =
          (*this)(point_at(free), derivatives != nullptr ? &derivatives_ : nullptr);
      if (derivatives != nullptr && std::isfinite(value)) *derivatives = in_free_coordinates(free);
      return value;
    };
    NewtonOptions few = options_;
    few.max_iterations = std::min(few_steps, options_.max_iterations - iterations_);
    Maximum reached = maximise(objective, std::move(start), few);
    x_ = point_at(reached.x);
    value_ = reached.value;
    free_derivatives_ = std::move(reached.derivatives);
    iterations_ += reached.iterations;
    return reached.status;
  }

  // Near a bound the objective is a + b exp(free), whose slope equals its curvature however small
  // both are. At an interior optimum, the slope alone vanishes.
  bool drifting(Index i) const {
    constexpr double least_ratio = 0.01;
    const auto& [gradient, hessian] = free_derivatives_;
    return bounded(i) && std::abs(gradient[i]) >= least_ratio * std::abs(hessian(i, i));
  }

  bool follow_drift(Index i) {
    if (free_derivatives_.gradient[i] == 0) return false;
    const double direction = std::copysign(1.0, free_derivatives_.gradient[i]);
    const double free = free_at(i);
    if (loss_at(i, free + direction) > noise()) return false;
    if (loss_at(i, direction * infinity) > noise()) return walk(i, free, direction);
    x_[i] = from_free(range(i), direction * infinity).value;
    return true;
  }

  // Holds a parameter that has almost no effect, if the objective fails a little further out. The
  // objective is noisy there, so the tolerance is loosened for the others.
  bool stop_at_wall(Index i) {
    constexpr double no_effect = 1e-5;  // Both are shares of the objective.
    constexpr double wall_noise = 1e-9;
    const double size = 1 + std::abs(value_);
    const double negligible = no_effect * size;
    if (!(std::abs(free_derivatives_.hessian(i, i)) < negligible)) return false;
    const double side = std::copysign(1.0, free_at(i));
    if (!profile(i).is_flat_far_out(side, negligible)) return false;
    Vector beyond = x_;
    beyond[i] = from_free(range(i), free_at(i) + Profile::far_out * side).value;
    if ((*this)(beyond) > -infinity) return false;
    // A joint constraint blocks the way too, but the barrier method can follow that.
    if (problem_.barrier && !std::isfinite(problem_.barrier(beyond, nullptr))) return false;
    options_.tolerance = std::max(options_.tolerance, wall_noise * size);
    return at_wall_[i] = true;
  }

  bool leave_bound(Index i) {
    const double side = std::copysign(1.0, free_at(i));
    return walk(i, side * furthest, -side);
  }

  // Strides along one free coordinate until the objective falls, and moves to the best point.
  bool walk(Index i, double free, double direction) {
    constexpr double clear_of_noise = 10;
    const double worthwhile = std::max(options_.tolerance, clear_of_noise * noise());
    double best_gain = 0;
    double best_free = free;
    constexpr int stride = 3;  // About a factor of 20 in the distance from a bound.
    for (int distance = 0; distance < 2 * furthest; distance += stride) {
      free += stride * direction;
      const double gain = -loss_at(i, free);
      if (gain < best_gain - worthwhile) break;
      if (gain > best_gain) best_free = free;
      best_gain = std::max(best_gain, gain);
    }
    if (best_gain <= worthwhile) return false;
    x_[i] = from_free(range(i), best_free).value;
    return true;
  }

  const BoundedProblem& problem_;
  NewtonOptions options_;
  Vector x_;
  List<bool> at_wall_;
  double value_ = -infinity;
  GradientHessian derivatives_;
  GradientHessian free_derivatives_;
  int iterations_ = 0;
};

}  // namespace countdist::detail
