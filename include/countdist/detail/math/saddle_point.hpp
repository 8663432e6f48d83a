#pragma once

// The pieces of Loader's (2000) saddle-point form of a log mass. Each is small where the plain
// formula subtracts large numbers, and none touches global state as std::lgamma does.
//   deviance(x, m)         = x log(x / m) + m - x
//   factorial_remainder(x) = log x! - x log x + x
//   stirling_error(x)      = log x! - log(sqrt(2 pi x) (x / e)^x) = 1 / (12 x) - ...

#include <countdist/core/count.hpp>
#include <countdist/detail/math/scalar.hpp>
#include <countdist/detail/math/transforms.hpp>

namespace countdist::detail {

template <class T>
inline constexpr auto two_pi = static_cast<Plain<T>>(6.283185307179586476925286766559005768L);

template <class T>
inline constexpr bool is_extended = std::numeric_limits<Plain<T>>::digits > 53;

/// x^Exponent, for a power of two.
template <std::size_t Exponent, class T>
constexpr T repeated_square(const T& x) {
  if constexpr (Exponent == 1) {
    return x;
  } else {
    return repeated_square<Exponent / 2, T>(x * x);
  }
}

/// c[0] + c[1] x + ..., by Estrin's scheme, whose halves do not wait for each other.
template <class T, class Constant, std::size_t N, std::size_t First = 0, std::size_t Terms = N>
constexpr T polynomial(const T& x, const std::array<Constant, N>& c) {
  if constexpr (Terms == 1) {
    return T(c[First]);
  } else {
    constexpr std::size_t half = std::bit_floor(Terms - 1);
    return polynomial<T, Constant, N, First, half>(x, c) +
           repeated_square<half>(x) * polynomial<T, Constant, N, First + half, Terms - half>(x, c);
  }
}

/// 1/3, 1/5, ...: the series of (atanh(v) - v) / v^3 in v^2, to rounding for |v| <= atanh_reach.
inline constexpr double atanh_reach = 0.2;
template <std::floating_point T>
inline constexpr auto atanh_series = [] {
  std::array<T, is_extended<T> ? 14 : 12> c{};
  for (std::size_t k = 0; k < c.size(); ++k) c[k] = 1 / static_cast<T>(2 * k + 3);
  return c;
}();

/// A Dual takes a series in one step, from its value and two derivatives.
template <class T>
concept TakesJets = requires(const T& x) { x.log_gamma(); };

/// For x, m > 0, given the excess m - x to full accuracy.
template <class X, class T>
inline T deviance(const X& x, const T& m, const T& excess) {
  using std::abs;
  if constexpr (TakesJets<T>) {
    const double value = deviance(x, m.value, excess.value);
    if (2 * m.value < x) return m.through_ratio({value, excess.value, x});
    const double over = 1 / m.value;
    return excess.through({value, excess.value * over, x * over * over});
  }
  const T half_sum = x + excess / 2;
  if (abs(excess) >= 2 * atanh_reach * half_sum) return excess - x * log_ratio(m, x);
  const T v = excess / half_sum / 2;
  return v * (excess - x * (2 * v * v) * polynomial<T>(v * v, atanh_series<Plain<T>>));
}

/// log(1 + step / x) for x > 0, at a fraction of the cost of std::log1p when the step is small.
template <std::floating_point T>
inline T log_growth(T x, T step) {
  const T v = step / (2 * x + step);
  if (std::abs(v) > T(atanh_reach)) return log_ratio(x + step, x);
  return 2 * v * (1 + v * v * polynomial(v * v, atanh_series<T>));
}

/// Stirling's series is exact to rounding from here on.
template <class T>
inline constexpr int stirling_start = is_extended<T> ? 16 : 10;

/// The series in 1 / x^2 of the given derivative of stirling_error, less its leading power.
template <std::floating_point T, int Derivative, std::size_t Terms = 8>
inline constexpr auto stirling_series = [] {
  const std::array<T, 8> all = {T(1) / 12,   T(-1) / 360,      T(1) / 1260, T(-1) / 1680,
                                T(1) / 1188, T(-691) / 360360, T(1) / 156,  T(-3617) / 122400};
  std::array<T, Terms> c{};
  for (std::size_t k = 0; k < Terms; ++k) {
    c[k] = all[k];
    for (std::size_t d = 0; d != Derivative; ++d) c[k] *= -static_cast<T>(2 * k + 1 + d);
  }
  return c;
}();

/// stirling_error(x) from stirling_start on, given 1 / x.
template <class T>
inline T stirling_sum(const T& inverse) {
  return inverse * polynomial<T>(inverse * inverse, stirling_series<Plain<T>, 0>);
}

/// The same with its two derivatives in x.
template <std::size_t Terms = 8>
COUNTDIST_INLINE Jet stirling_sum_jet(double inverse) {
  const double square = inverse * inverse;
  return {inverse * polynomial(square, stirling_series<double, 0, Terms>),
          square * polynomial(square, stirling_series<double, 1, Terms>),
          inverse * square * polynomial(square, stirling_series<double, 2, Terms>)};
}

/// For real x > 0.
template <class T>
T stirling_error(T x) {
  T sum(0);
  for (; x < stirling_start<T>; x += 1) {
    const T v = 1 / (2 * x + 1);
    sum += x < 2 ? T((x + 0.5) * log_ratio<T>(x + 1, x) - 1)
                 : T(v * v * polynomial<T>(v * v, atanh_series<Plain<T>>));
  }
  return sum + stirling_sum<T>(1 / x);
}

template <TakesJets T>
T stirling_error(T x) {
  const double over = 1 / x.value;
  if (x.value >= stirling_start<double>) return x.through(stirling_sum_jet(over));
  const double log_x = std::log(x.value);
  const double leading = (x.value - 0.5) * log_x - x.value + std::log(two_pi<double>) / 2;
  return x.log_gamma() - x.through({leading, log_x - over / 2, over + over * over / 2});
}

/// stirling_error(x + y) - stirling_error(x) - log(1 + y / x) / 2, for x > 0 and y >= 1.
template <class T>
T stirling_gap(const T& x, Plain<T> y) {
  return stirling_error<T>(x + y) - stirling_error(x) - log_ratio<T>(x + y, x) / 2;
}

/// In double, a least-squares rational fit spares the loops. It is within 3e-16 from 1 up.
inline double stirling_gap(double x, double y) {
  static constexpr std::array<std::array<double, 2>, 8> fit = {
      {{0.08333333333333333, 1.0},
       {0.31665014793923657, 3.7998017752684246},
       {0.7432974513852029, 8.952902750299508},
       {0.9483939492699915, 11.507387433353479},
       {0.7620545310331073, 9.43356108153043},
       {0.32645907972986543, 4.264893611443913},
       {0.0657509799047457, 1.0254019092279782},
       {0.0009482466476172655, 0.07068957466502912}}};
  const auto error = [](double z) {
    z = z < 1e30 ? z : 1e30;
    // Numerator and denominator side by side, which compilers turn into one vector.
    std::array<double, 2> sum = fit[0];
    [&]<std::size_t... K>(std::index_sequence<K...>) {
      ((sum = {sum[0] * z + fit[K + 1][0], sum[1] * z + fit[K + 1][1]}), ...);
    }(std::make_index_sequence<7>());
    return sum[0] / (z * sum[1]);
  };
  const double shift = x < 1 ? (x + 0.5) * log_ratio(x + 1, x) - 1 : 0;
  const double low = error(x < 1 ? x + 1 : x) + shift;
  return error(x + y) - low - log_ratio(x + y, x) / 2;
}

/// digamma(x + y) - digamma(x) - log(1 + y / x) for x > 0 and y >= 0, accurate as x grows.
template <std::floating_point T>
T digamma_gap(T x, T y) {
  if (y == 0) return 0;
  T sum = 0;
  if (x < stirling_start<T>) {
    const T start = x;
    for (; x < stirling_start<T>; x += 1) sum += y / (x + y) / x;
    sum -= log_ratio(x * ((start + y) / (x + y)), start);
  }
  const auto series = [](T z) { return polynomial(1 / (z * z), stirling_series<T, 1>) / (z * z); };
  return sum + y / (x + y) / (2 * x) + (series(x + y) - series(x));
}

/// The derivative of digamma_gap in x.
template <std::floating_point T>
T trigamma_gap(T x, T y) {
  if (y == 0) return 0;
  const auto squares = [y](T z) { return y / (z + y) / z * (1 / z + 1 / (z + y)); };
  T sum = 0;
  if (x < stirling_start<T>) {
    if (x * x == 0) return T(-infinity);
    sum = y / (x + y) / x;
    for (; x < stirling_start<T>; x += 1) sum -= squares(x);
    sum -= y / (x + y) / x;
  }
  const auto series = [](T z) {
    return polynomial(1 / (z * z), stirling_series<T, 2>) / (z * z * z);
  };
  return sum - squares(x) / 2 + (series(x + y) - series(x));
}

/// factorial_remainder at the first counts, by its recurrence.
template <std::floating_point T>
inline constexpr auto factorial_remainders = [] {
  std::array<T, 256> table{0, 1};
  long double sum = 1;
  long double lost = 0;
  for (std::size_t y = 1; y + 1 < table.size(); ++y) {
    const long double v = 1 / static_cast<long double>(2 * y + 1);
    long double series = 0;
    for (int k = y < 8 ? 41 : 17; k > 1; k -= 2) series = (series + 1.0L / k) * v * v;
    const long double step = v - (1 - v) * series + lost;
    lost = step - ((sum + step) - sum);
    sum += step;
    table[y + 1] = static_cast<T>(sum);
  }
  return table;
}();

/// Minus the log mass of Poisson(x) at x. x is whole or above 16.
template <std::floating_point T>
T factorial_remainder(T x) {
  if (x < 256) {
    const int whole = static_cast<int>(x);
    if (whole == x) return factorial_remainders<T>[static_cast<std::size_t>(whole)];
  }
  return std::log(two_pi<T> * x) / 2 + stirling_sum(1 / x);
}

}  // namespace countdist::detail
