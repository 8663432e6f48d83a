#pragma once

// Safeguards for steps whose gain cannot be checked, as a line search would.

#include <countdist/detail/math/cholesky.hpp>

namespace countdist::detail {

/// Shortens the steps of a coordinate that goes back and forth, and stretches those of one that
/// creeps, by up to `most` times. No step is longer than 1.
class Relaxation {
 public:
  void apply(Vector& step, double most) {
    if (last_.size() == 0) factors_ = filled(step.size(), 1);
    for (Index j = 0; j < last_.size(); ++j)
      factors_[j] = std::min(factors_[j] * (step[j] * last_[j] < 0 ? 0.55 : 1.3), most);
    last_ = step;
    step = elementwise_product(step, factors_);
    multiply_by(step, 1 / std::max({1.0, largest(step), -smallest(step)}));
  }

 private:
  Vector last_;
  Vector factors_;
};

/// Newton's step with a curvature that grows with the gradient. In the log of a variance near 0 the
/// scores vanish, but the true curvature stays of the gradient's size.
inline Vector damped_step(Matrix information, const Vector& gradient, double damping) {
  for (Index j = 0; j < gradient.size(); ++j) information(j, j) += damping * std::abs(gradient[j]);
  multiply_by(information, -1);
  return concave_factor(information).solve(gradient);
}

}  // namespace countdist::detail
