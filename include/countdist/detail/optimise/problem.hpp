#pragma once

#include <countdist/detail/optimise/newton.hpp>

namespace countdist::detail {

/// Both functions take the parameters themselves, and may be called with some at an end of their
/// range, infinite or not. They return -inf if that end is not allowed.
struct BoundedProblem {
  Objective objective = {};
  std::vector<ParameterInfo> ranges = {};
  Objective barrier = {};   ///< The sum of the logs of the slacks of any joint constraints.
  Index barrier_terms = 1;  ///< How many slacks that is.
};

struct BoundedMaximum {
  Vector x;
  double value = -infinity;
  List<bool> held;         ///< On a bound, as near one as matters, or without effect.
  Matrix covariance;       ///< Given the held parameters and the binding constraints.
  Vector standard_errors;  ///< NaN where held, or if the Hessian is singular.
  int iterations = 0;
  Status status = Status::stalled;
  /// Newton's next step from a converged point, in free coordinates; else empty. It vanishes at an
  /// optimum, but is about 1 along a ridge that levels off toward infinity.
  Vector drift = {};
  double drift_gain = 0;  ///< What that step would add to the value.
};

}  // namespace countdist::detail
