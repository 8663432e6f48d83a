#pragma once

// Maximises a likelihood whose paths are integrated out.

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/optimise/newton.hpp>

namespace countdist::detail {

/// Of the free coordinates. With `remember`, the paths' modes become the starts of later searches.
using MarginalFunction = FunctionRef<double(const Vector& free, bool remember)>;

/// By finite differences, over all but the last `held` coordinates. The modes at the centre of a
/// stencil are the starts for its other points, and for the next stencil.
inline Maximum maximise_head(MarginalFunction likelihood, const Vector& start, Index held,
                             const NewtonOptions& options, double step, Sides sides) {
  const View tail = View(start).tail(held);
  bool is_centre = false;
  const Objective differenced = with_finite_differences(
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

}  // namespace countdist::detail
