#pragma once

// Special functions for a user's own log mass.

#include <cmath>
#include <concepts>
#include <type_traits>

#include <countdist/core/count.hpp>
#include <countdist/detail/math/saddle_point.hpp>

namespace countdist {

/// log Gamma(x) for x > 0. Unlike std::lgamma it is safe in threads and takes autodiff scalars.
template <class T>
  requires(!std::integral<T>)
T log_gamma(const T& x) {
  using std::log;
  if constexpr (requires { x.log_gamma(); }) return x.log_gamma();
  if (x == detail::huge<T>) return x;
  T z = x;
  T rising(1);
  for (int k = 0; k < detail::stirling_start<T> && z < detail::stirling_start<T>; ++k, z += 1) {
    rising *= z;
  }
  if (!(x > 0)) return T(detail::huge<T>);
  const T stirling = (z - T(0.5)) * log(z) - z + std::log(detail::two_pi<T>) / 2;
  return stirling + detail::stirling_error(z) - log(rising);
}

/// log y!; infinite for a negative y.
inline double log_factorial(Count y) {
  if (y < 2) return y < 0 ? detail::huge<double> : 0;
  const auto x = static_cast<double>(y);
  return x * (std::log(x) - 1) + detail::factorial_remainder(x);
}

/// log Gamma(n) of an integer.
template <std::integral Whole>
double log_gamma(Whole n) {
  return n > 0 ? log_factorial(static_cast<Count>(n - 1)) : detail::huge<double>;
}

/// log(exp(a) + exp(b)), without overflow. Either may be -inf, and either an autodiff scalar.
template <class A, class B>
std::common_type_t<A, B, double> log_sum_exp(const A& a, const B& b) {
  using T = std::common_type_t<A, B, double>;
  return detail::log_add(T(a), T(b));
}

}  // namespace countdist
