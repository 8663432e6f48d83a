#pragma once

// Special functions for a user's own log mass.

#include <cmath>
#include <concepts>
#include <type_traits>

#include <countdist/core/count.hpp>
#include <countdist/detail/config.hpp>
#include <countdist/detail/math/saddle_point.hpp>

namespace countdist {

namespace detail {
template <class T>
concept NotIntegral = !std::integral<T>;

/// By the series of log(y + 1) - log y = 2 atanh(1 / (2y + 1)).
inline constexpr auto log_factorials = [] {
  std::array<double, 256> table{};
  long double log_next = 0;
  long double sum = 0;
  for (std::size_t y = 1; y + 1 < table.size(); ++y) {
    const long double v = 1 / static_cast<long double>(2 * y + 1);
    long double series = 0;
    for (int k = y < 8 ? 41 : 17; k > 0; k -= 2) series = series * v * v + 1.0L / k;
    log_next += 2 * v * series;
    table[y + 1] = static_cast<double>(sum += log_next);
  }
  return table;
}();
}  // namespace detail

/// log Gamma(x) for x > 0. Unlike std::lgamma it is safe in threads and takes autodiff scalars.
template <detail::NotIntegral T>
T log_gamma(const T& x) {
  using std::log;
  if (x == detail::infinity) return x;
  T z = x;
  T rising(1);
  for (int k = 0; k < detail::stirling_start<T> && z < detail::stirling_start<T>; ++k, z += 1) {
    rising *= z;
  }
  if (!(x > 0)) return T(detail::infinity);
  const T stirling = (z - T(0.5)) * log(z) - z + std::log(detail::two_pi<T>) / 2;
  return stirling + detail::stirling_error(z) - log(rising);
}

/// The same for the dual numbers of Custom.
template <detail::NotIntegral T>
  requires requires(const T& x) { x.log_gamma(); }
COUNTDIST_INLINE T log_gamma(const T& x) {
  return x.log_gamma();
}

/// log y!; infinite for a negative y.
inline double log_factorial(Count y) {
  if (y < 0) return detail::infinity;
  if (y < std::ssize(detail::log_factorials))
    return detail::log_factorials[static_cast<std::size_t>(y)];
  const auto x = static_cast<double>(y);
  const double over = 1 / x;
  return (x + 0.5) * std::log(x) - x + std::log(detail::two_pi<double>) / 2 +
         over * (1.0 / 12 - over * over * (1.0 / 360));
}

/// log Gamma(n) of an integer.
template <std::integral Whole>
double log_gamma(Whole n) {
  return n > 0 ? log_factorial(static_cast<Count>(n - 1)) : detail::infinity;
}

/// log(exp(a) + exp(b)), without overflow. Either may be -inf, and either an autodiff scalar.
template <class A, class B>
std::common_type_t<A, B, double> log_sum_exp(const A& a, const B& b) {
  using T = std::common_type_t<A, B, double>;
  return detail::log_add(T(a), T(b));
}

}  // namespace countdist
