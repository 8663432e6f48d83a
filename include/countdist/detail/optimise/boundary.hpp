#pragma once

// Whether an estimate lies on the boundary of its domain, and the covariance of the rest if it
// does. Optimisers seldom land on a boundary, so the test is what the fit would lose there, not
// equality.

#include <optional>

#include <countdist/detail/optimise/newton.hpp>

namespace countdist::detail {

/// An objective that has `value` at x, as a function of parameter i with the others held. It refers
/// to the objective and to x.
struct Profile {
  FunctionRef<double(const Vector&)> objective;
  const Vector& x;
  double value;
  Index i;
  ParameterInfo range = {};

  // Free coordinates: about a thousandth of the way from an end, and within 1e-13 of it.
  static constexpr double far_out = 7;
  static constexpr double next_to_end = 30;

  /// What the fit loses when the parameter takes this value; infinite outside the domain.
  double loss(double parameter) const {
    Vector moved = x;
    moved[i] = parameter;
    return value - objective(moved);
  }

  /// The loss after a step along the parameter's free coordinate.
  double loss_after(double step) const {
    return loss(from_free(range, to_free(range, x[i]) + step).value);
  }

  /// Whether the fit is as good at an end of the range. If the range is open there, a point next to
  /// that end stands in.
  bool is_as_good_at_an_end(double negligible) const {
    for (const double side : {-1.0, 1.0}) {
      const double end = from_free(range, side * infinity).value;
      double lost = loss(end);
      if (lost == infinity && std::isfinite(end))
        lost = loss(from_free(range, next_to_end * side).value);
      if (lost < negligible || is_flat_far_out(side, negligible)) return true;
    }
    // A real parameter has no end to try. It has run off if shrinking it loses nothing.
    constexpr double shrunk = 0.75;
    const bool is_real = range.lower == -infinity && range.upper == infinity;
    return is_real && std::abs(x[i]) > far_out && std::abs(loss(shrunk * x[i])) < negligible;
  }

  /// A user's formula may lose its digits on the way to an end, so that the end itself cannot be
  /// judged. The fit then stops where the parameter has next to no effect.
  bool is_flat_far_out(double side, double negligible) const {
    const bool has_end = range.lower > -infinity || range.upper < infinity;
    return has_end && side * to_free(range, x[i]) > far_out &&
           std::abs(loss_after(-side)) < negligible;
  }

  /// Whether this small a step, one way or the other, leaves the domain: a constraint binds.
  bool is_blocked(double step) const {
    return loss_after(step) == infinity || loss_after(-step) == infinity;
  }
};

/// Takes parameter i out of a Hessian, so that it has no bearing on the others.
inline void hold(Matrix& hessian, Index i) {
  fill_cross(hessian, i, 0);
  hessian(i, i) = -1;
}

/// Newton's method then leaves parameter i where it is.
inline void hold(GradientHessian& derivatives, Index i) {
  derivatives.gradient[i] = 0;
  hold(derivatives.hessian, i);
}

/// The inverse of the negated Hessian, if that is positive definite. The parameters marked as
/// `held` count as known, and get a variance of 0.
inline std::optional<Matrix> covariance_from(Matrix hessian, const List<bool>& held = {}) {
  for (Index i = 0; i < held.size(); ++i) {
    if (held[i]) hold(hessian, i);
  }
  const ScaledCholesky factor(hessian);
  if (!factor.positive()) return std::nullopt;
  Matrix covariance = factor.inverse();
  for (Index i = 0; i < held.size(); ++i) {
    if (held[i]) covariance(i, i) = 0;
  }
  return covariance;
}

/// The roots of the variances, which rounding may have left just below 0.
inline Vector standard_errors_of(const Matrix& covariance) {
  Vector errors(covariance.rows());
  for (Index i = 0; i < errors.size(); ++i) errors[i] = std::sqrt(std::abs(covariance(i, i)));
  return errors;
}

}  // namespace countdist::detail
