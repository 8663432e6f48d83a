#pragma once

// Maximises a likelihood whose paths are integrated out, and judges the maximum.

#include <countdist/detail/gaussian/coordinates.hpp>
#include <countdist/detail/optimise/boundary.hpp>

namespace countdist::detail {

/// Of the free coordinates. With `remember`, the paths' modes become the starts of later searches.
using MarginalFunction = FunctionRef<double(const Vector& free, bool remember)>;

/// The steps of finite differences, in free coordinates. The short one lessens the bias of
/// one-sided ones.
inline constexpr double stencil_step = 1e-3;
inline constexpr double short_stencil_step = 1e-4;
/// The longest Newton step of a search for the maximum likelihood.
inline constexpr double longest_newton_step = 1.5;

/// By finite differences, over all but the last `held` coordinates. The modes at the centre of a
/// stencil are the starts for its other points, and for the next stencil.
[[gnu::cold]] inline Maximum maximise_head(MarginalFunction likelihood, const Vector& start,
                                           Index held, const NewtonOptions& options, double step,
                                           Sides sides) {
  const View tail = View(start).tail(held);
  bool is_centre = false;
  const auto differenced = with_finite_differences(
      [&](const Vector& head) {
        return likelihood(joined(head, tail), std::exchange(is_centre, false));
      },
      step, sides);
  Maximum best = maximise(
      [&](const Vector& head, GradientHessian* derivatives) {
        is_centre = derivatives != nullptr;
        return differenced(head, derivatives);
      },
      to_vector(View(start).head(start.size() - held)), options);
  best.x = joined(best.x, tail);
  return best;
}

/// How far an approximate log likelihood may be off. It may grow with the number of counts, since
/// such an error barely moves a maximum.
inline double allowed_error(double observed) {
  constexpr double least = 0.02;
  constexpr double per_count = 1e-3;
  return least + per_count * observed;
}

/// Replaces a status that says that the estimates can be used.
inline void demote(Status& status, Status to) {
  if (status == Status::converged || status == Status::boundary) status = to;
}

/// Which coordinates are on a boundary: a long step outward loses nothing, or a short one leaves
/// the domain. The status becomes `boundary`, or `separation` if the parameter has no bound.
inline List<bool> find_boundaries(FunctionRef<double(const Vector&)> objective,
                                  const Coordinates& space, Maximum& maximum) {
  constexpr double long_step = 3;
  constexpr double short_step = 1e-3;
  constexpr double negligible_loss = 1e-4;
  const bool stalled = maximum.status == Status::stalled;
  const double value = objective(maximum.x);
  List<bool> held;
  for (Index i = 0; i < maximum.x.size(); ++i) {
    const Profile profile{objective, maximum.x, value, i};
    const bool runs_off =
        profile.loss_after(std::copysign(long_step, maximum.x[i])) < negligible_loss;
    const bool blocked =
        i >= maximum.derivatives.gradient.size() || (stalled && profile.is_blocked(short_step));
    held.push_back(runs_off || blocked);
    if (held.back() && maximum.status != Status::iteration_limit &&
        maximum.status != Status::separation && maximum.status != Status::unreliable) {
      const bool bounded = std::isfinite(space.range(i).lower);
      maximum.status = bounded || blocked ? Status::boundary : Status::separation;
    }
  }
  return held;
}

}  // namespace countdist::detail
