#pragma once

// Newton's method for a maximum. With the gradient g and the Hessian H, whose diagonal is shifted
// until it is negative definite,
//
//   step = -H^-1 g,   gain = g' step / 2
//
// The search ends when the gain is within the tolerance. Otherwise the step is halved until it
// meets Armijo's condition.

#include <countdist/core/status.hpp>
#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/math/cholesky.hpp>
#include <countdist/detail/math/transforms.hpp>

namespace countdist::detail {

struct GradientHessian {
  Vector gradient;
  Matrix hessian;
};

/// Returns the value at x, or -inf outside its domain. Fills `derivatives` too, unless that is
/// null.
using Objective = std::function<double(const Vector& x, GradientHessian* derivatives)>;
using ObjectiveRef = FunctionRef<double(const Vector& x, GradientHessian* derivatives)>;

/// `objective` must outlive the result. All lambdas then share one std::function's code.
inline Objective referring_to(ObjectiveRef objective) { return objective; }

/// The relative error of an objective that is a sum of many terms. A smaller gain cannot be seen.
inline constexpr double objective_rounding = 1e-14;

/// The chain rule, where variable i is itself a function of a new one with these derivatives.
inline void change_variable(GradientHessian& derivatives, Index i, const Jet& map) {
  for (Index j = 0; j < derivatives.gradient.size(); ++j) {
    derivatives.hessian(i, j) *= map.first;
    derivatives.hessian(j, i) *= map.first;
  }
  derivatives.hessian(i, i) += derivatives.gradient[i] * map.second;
  derivatives.gradient[i] *= map.first;
}

/// About how many steps a whole fit takes, so that its Watch can report progress.
inline constexpr double usual_newton_steps = 12;

struct NewtonOptions {
  int max_iterations = 200;
  double tolerance = 1e-10;    ///< Stop when a full step would gain no more than this.
  double max_step = infinity;  ///< In any one coordinate.
};

struct Maximum {
  Vector x = {};
  double value = -infinity;
  GradientHessian derivatives = {};
  int iterations = 0;
  Status status = Status::stalled;  ///< converged, iteration_limit or stalled.
};

/// The result's derivatives are those at its x.
inline Maximum maximise(ObjectiveRef objective, Vector start, const NewtonOptions& options = {}) {
  constexpr int max_halvings = 50;
  constexpr double armijo = 1e-4;  // The share of the linear rise that a step must achieve.
  // A line search may miss a gain below this share of the value.
  constexpr double rounding = 1e-11;
  Maximum best;
  best.x = std::move(start);
  best.value = objective(best.x, &best.derivatives);
  for (; std::isfinite(best.value); ++best.iterations) {
    const ScaledCholesky factor = concave_factor(best.derivatives.hessian);
    if (!factor.positive() || !all_finite(best.derivatives.gradient)) break;
    Vector step = factor.solve(best.derivatives.gradient);
    const double gain = 0.5 * dot(step, best.derivatives.gradient);
    if (gain <= options.tolerance || best.iterations >= options.max_iterations) {
      best.status = gain <= options.tolerance ? Status::converged : Status::iteration_limit;
      break;
    }

    multiply_by(step, std::min(1.0, options.max_step / std::max(largest(step), -smallest(step))));
    int halvings = 0;
    for (; halvings < max_halvings; ++halvings, multiply_by(step, 0.5)) {
      const double rise = objective(plus_scaled(best.x, 1, step), nullptr) - best.value;
      if (rise > 0 && rise >= armijo * dot(step, best.derivatives.gradient)) break;
    }
    if (halvings == max_halvings) {
      if (gain <= rounding * (1 + std::abs(best.value))) best.status = Status::converged;
      break;
    }
    add_scaled(best.x, 1, step);
    best.value = objective(best.x, &best.derivatives);
  }
  return best;
}

/// The optimiser asks for the value of a step and then for its derivatives. Most first steps are
/// taken, so where a pass over the data is the cost, this computes both in one. Without it, fits of
/// a hidden Markov model with covariates took 15% longer.
class OnePassPerStep {
 public:
  template <class Evaluate>
  double operator()(const Evaluate& evaluate, const Vector& x, GradientHessian* derivatives) {
    if (!std::equal(x.data(), x.data() + x.size(), at_.data(), at_.data() + at_.size())) {
      if (derivatives == nullptr && !expect_step_) return evaluate(x, nullptr);
      at_ = x;
      value_ = evaluate(x, &derivatives_);
    }
    expect_step_ = derivatives != nullptr;
    if (derivatives != nullptr) *derivatives = derivatives_;
    return value_;
  }

 private:
  Vector at_;
  double value_ = 0;
  GradientHessian derivatives_;
  bool expect_step_ = false;
};

/// Mixed derivatives from both sides err by the square of the step, and from one side by the step;
/// one side takes about half the evaluations.
enum class Sides { both, one };

/// Gives a function its gradient and Hessian by central differences. The curvature along a step in
/// both i and j is H(i, i) + 2 H(i, j) + H(j, j). The arguments should have a scale near one. Where
/// a neighbour lies outside the domain, the step shrinks tenfold.
template <class Function>
auto with_finite_differences(Function function, double first_step = 1e-4,
                             Sides sides = Sides::both) {
  return [function = std::move(function), first_step, sides](const Vector& x,
                                                             GradientHessian* derivatives) {
    const double centre = function(x);
    if (derivatives == nullptr || !std::isfinite(centre)) return centre;
    const Index n = x.size();
    Vector& g = derivatives->gradient = Vector(n);
    Matrix& H = derivatives->hessian = Matrix(n, n);
    double h = first_step;
    const auto moved = [&](Index i, Index j, double by) {
      Vector point = x;
      point[i] += by;
      if (j != i) point[j] += by;
      return function(point) - centre;
    };
    constexpr int step_sizes = 3;
    for (int attempt = 0; attempt < step_sizes; ++attempt, h /= 10) {
      for (Index i = 0; i < n; ++i) {
        const double up = moved(i, i, h);
        const double down = moved(i, i, -h);
        g[i] = (up - down) / (2 * h);
        H(i, i) = (up + down) / (h * h);
        for (Index j = 0; j < i; ++j) {
          const double forward = moved(i, j, h);
          const double backward =
              sides == Sides::both ? moved(i, j, -h) : forward - 2 * h * (g[i] + g[j]);
          H(i, j) = H(j, i) = ((forward + backward) / (h * h) - H(i, i) - H(j, j)) / 2;
        }
      }
      if (all_finite(H)) break;
    }
    return centre;
  };
}

}  // namespace countdist::detail
