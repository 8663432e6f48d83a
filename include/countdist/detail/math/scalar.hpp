#pragma once

// What lets one formula serve float, double, long double and autodiff scalars.

#include <cfloat>

#include <countdist/detail/config.hpp>
#include <countdist/detail/math/adapted.hpp>

namespace countdist::detail {

/// The type to compute in: float is widened, so that its results are correctly rounded.
template <class Real>
struct WorkFor : std::conditional<std::is_same_v<Real, float>, double, Real> {};
template <NeedsAdapter Real>
struct WorkFor<Real> : std::type_identity<typename adapted::Adapter<Real>::Number> {};
template <class Real>
using Work = typename WorkFor<Real>::type;

/// The type of a constant beside a T.
template <class T>
using Plain = std::conditional_t<std::is_floating_point_v<T>, T, double>;

/// The scalar type that a constructor's arguments ask for; integers stand for double.
template <class... Arguments>
using Deduced = std::conditional_t<std::is_integral_v<std::common_type_t<Arguments...>>, double,
                                   std::common_type_t<Arguments...>>;

template <class T>
inline constexpr Plain<T> epsilon = std::numeric_limits<Plain<T>>::epsilon();

/// Between these a double is far enough from the ends of its range to keep its digits in a product.
inline constexpr double near_underflow = 1e-290;
inline constexpr double near_overflow = 1e290;

/// The value without its derivatives.
template <class T>
constexpr Plain<T> plain(const T& x) {
  if constexpr (NeedsAdapter<T>) {
    return AutodiffValue<T>::of(x);
  } else {
    return static_cast<Plain<T>>(x);
  }
}

/// log(1 + x), which Boost's autodiff lacks.
template <class T>
T log_one_plus(const T& x) {
  using std::log1p;
  if constexpr (requires { log1p(x); }) {
    return log1p(x);
  } else {
    if (plain(x) == -1) return T(-infinity);
    return log(1 + (x - plain(x)) / (1 + plain(x))) + std::log1p(plain(x));
  }
}

/// exp(x) - 1, likewise.
template <class T>
T exp_minus_one(const T& x) {
  using std::expm1;
  if constexpr (requires { expm1(x); }) {
    return expm1(x);
  } else {
    const T power = exp(x);
    return (power - plain(power)) + std::expm1(plain(x));
  }
}

template <class T, class U>
[[gnu::cold, gnu::noinline]] T difference_of_logs(T a, U b) {
  using std::log;
  return log(a) - log(b);
}

/// log(a / b), even where the quotient would overflow or underflow.
template <class T, class U>
inline T log_ratio(const T& a, const U& b) {
  using std::log;
  const T ratio = a / b;
  return ratio > 1e-300 && ratio < 1e300 ? T(log(ratio)) : difference_of_logs(a, b);
}

/// log(exp(a) + exp(b)).
template <class T>
T log_add(const T& a, const T& b) {
  using std::exp;
  if (a < b) return log_add(b, a);
  if constexpr (requires { a.softplus(); }) return b == -infinity ? a : a + (b - a).softplus();
  return b == -infinity ? a : T(a + log_one_plus<T>(exp(b - a)));
}

/// log(exp(a) - exp(b)); -inf unless a > b.
template <class T>
T log_subtract(const T& a, const T& b) {
  using std::exp, std::log;
  if (!(a > b)) return T(-infinity);
  if (b == -infinity) return a;
  return a + (b - a > -0.7 ? T(log(-exp_minus_one<T>(b - a))) : log_one_plus<T>(-exp(b - a)));
}

/// a / b, with 0 / 0 = 0: the limit of a term whose weight is zero.
template <std::floating_point T>
T quotient(T a, T b) {
  return a == 0 ? 0 : a / b;
}

/// a b, with 0 inf = 0.
template <std::floating_point T>
T product(T a, T b) {
  return a == 0 || b == 0 ? 0 : a * b;
}

/// Rounded to its own type, as the x87 keeps more digits in its registers.
template <class T>
T narrowed(const T& x) {
  if constexpr (FLT_EVAL_METHOD != 0 && std::floating_point<T>) {
    const volatile T stored = x;
    return stored;
  } else {
    return x;
  }
}

}  // namespace countdist::detail
