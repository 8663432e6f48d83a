#pragma once

// The functions of <cmath> on a Dual, and the others that Boost.Math's autodiff scalars have.

#include <countdist/detail/math/dual.hpp>

// At -O3, GCC 12 takes one of Boost's own temporaries for uninitialised.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <boost/math/differentiation/autodiff.hpp>
#pragma GCC diagnostic pop
#else
#include <boost/math/differentiation/autodiff.hpp>
#endif

namespace countdist::detail::dual {

template <int N>
COUNTDIST_INLINE Dual<N> exp(const Dual<N>& x) {
  const double power = std::exp(x.value);
  // At -inf the derivatives of x may be anything.
  return power == 0 ? Dual<N>(0) : x.through({power, power, power});
}

template <int N>
COUNTDIST_INLINE Dual<N> expm1(const Dual<N>& x) {
  const double power = std::exp(x.value);
  return power == 0 ? Dual<N>(-1) : x.through({std::expm1(x.value), power, power});
}

template <int N>
COUNTDIST_INLINE Dual<N> log(const Dual<N>& x) {
  return x.through_ratio({std::log(x.value), 1, -1});
}

template <int N>
COUNTDIST_INLINE Dual<N> log1p(const Dual<N>& x) {
  const double slope = 1 / (1 + x.value);
  return x.through({std::log1p(x.value), slope, -slope * slope});
}

template <int N>
Dual<N> sqrt(const Dual<N>& x) {
  const double root = std::sqrt(x.value);
  return x.through({root, 0.5 / root, -0.25 / root / x.value});
}

template <int N>
Dual<N> pow(const Dual<N>& x, Constant auto exponent) {
  const auto k = static_cast<double>(exponent);
  const double power = std::pow(x.value, k);
  if (x.value != 0) return x.through_ratio({power, k * power, k * (k - 1) * power});
  return x.through(
      {power, product(k, std::pow(0.0, k - 1)), product(k * (k - 1), std::pow(0.0, k - 2))});
}

template <int N>
Dual<N> pow(Constant auto base, const Dual<N>& x) {
  const double power = std::pow(static_cast<double>(base), x.value);
  const double rate = base == 0 ? 0 : std::log(static_cast<double>(base));
  return x.through({power, rate * power, rate * rate * power});
}

template <int N>
Dual<N> pow(const Dual<N>& base, const Dual<N>& x) {
  return base > 0 ? exp(x * log(base)) : pow(base, x.value);
}

template <int N>
Dual<N> abs(const Dual<N>& x) {
  // The test for 0 notes a tie: Boost's log1p, for one, is x itself where abs(x) is tiny.
  return x == 0 || x > 0 ? x : -x;
}

template <int N>
Dual<N> fabs(const Dual<N>& x) {
  return abs(x);
}

template <int N>
Dual<N> ldexp(const Dual<N>& x, int exponent) {
  return x * std::ldexp(1.0, exponent);
}

template <int N>
Dual<N> frexp(const Dual<N>& x, int* exponent) {
  const double fraction = std::frexp(x.value, exponent);
  return x.through({fraction, std::ldexp(1.0, -*exponent), 0});
}

template <class A, class B>
concept EitherIsDual = requires(const A& a, const B& b) { (a + b).through(Jet{}); };

template <class A, EitherIsDual<A> B>
auto fmod(const A& a, const B& b) {
  return a - b * std::trunc(static_cast<double>(a) / static_cast<double>(b));
}

template <class A, EitherIsDual<A> B>
auto atan2(const A& y, const B& x) {
  const auto at_y = static_cast<double>(y);
  const auto at_x = static_cast<double>(x);
  // The tangent of the angle from the point itself.
  return ((y * at_x - x * at_y) / (x * at_x + y * at_y)).through({std::atan2(at_y, at_x), 1, 0});
}

#define COUNTDIST_OF_VALUE(Result, name) \
  template <int N>                       \
  Result name(const Dual<N>& x) {        \
    return std::name(x.value);           \
  }
COUNTDIST_OF_VALUE(Dual<N>, floor)
COUNTDIST_OF_VALUE(Dual<N>, ceil)
COUNTDIST_OF_VALUE(Dual<N>, round)
COUNTDIST_OF_VALUE(Dual<N>, trunc)
COUNTDIST_OF_VALUE(long, lround)
COUNTDIST_OF_VALUE(long long, llround)
COUNTDIST_OF_VALUE(bool, isfinite)
COUNTDIST_OF_VALUE(bool, isinf)
COUNTDIST_OF_VALUE(bool, isnan)
#undef COUNTDIST_OF_VALUE

/// Boost's Taylor series in one variable gives the derivatives of the rarer functions.
template <int N, class Function>
Dual<N> by_boost(const Dual<N>& x, const Function& function) {
  const auto g = function(boost::math::differentiation::make_fvar<double, 2>(x.value));
  return x.through({g.derivative(0), g.derivative(1), g.derivative(2)});
}

template <int N>
Dual<N> lgamma(const Dual<N>& x) {
  if (x > 0 || x == floor(x)) return x.log_gamma();
  return by_boost(x, [](const auto& at) { return lgamma(at); });
}

#define COUNTDIST_BY_BOOST(name)                                 \
  template <int N>                                               \
  Dual<N> name(const Dual<N>& x) {                               \
    return by_boost(x, [](const auto& at) { return name(at); }); \
  }
COUNTDIST_BY_BOOST(sin)
COUNTDIST_BY_BOOST(cos)
COUNTDIST_BY_BOOST(tan)
COUNTDIST_BY_BOOST(asin)
COUNTDIST_BY_BOOST(acos)
COUNTDIST_BY_BOOST(atan)
COUNTDIST_BY_BOOST(sinh)
COUNTDIST_BY_BOOST(cosh)
COUNTDIST_BY_BOOST(tanh)
COUNTDIST_BY_BOOST(asinh)
COUNTDIST_BY_BOOST(acosh)
COUNTDIST_BY_BOOST(atanh)
COUNTDIST_BY_BOOST(sinc)
COUNTDIST_BY_BOOST(erf)
COUNTDIST_BY_BOOST(erfc)
COUNTDIST_BY_BOOST(tgamma)
COUNTDIST_BY_BOOST(digamma)
COUNTDIST_BY_BOOST(lambert_w0)
#undef COUNTDIST_BY_BOOST

}  // namespace countdist::detail::dual
