#pragma once

// Elementary functions of a Pack. Unlike Eigen's they spend nothing on special arguments, which
// give nonsense: the caller sends such lanes to scalar code. Coefficients are Chebyshev fits from
// tests/reference/make_polynomials.py.

#include <numbers>

#include <countdist/detail/math/saddle_point.hpp>
#include <countdist/detail/simd/pack.hpp>

namespace countdist::detail::packs {

/// c[0] + c[1] x + ..., as even and odd halves so that two chains run side by side.
template <AnyPack Pack, std::size_t Size>
COUNTDIST_INLINE Pack polynomial(Pack x, const std::array<double, Size>& c) {
  const Pack square = x * x;
  std::array<Pack, 2> half;
  half[(Size - 1) % 2] = c[Size - 1];
  half[Size % 2] = c[Size - 2];
  COUNTDIST_UNROLL
  for (std::size_t k = Size - 2; k > 0; --k) {
    half[(k - 1) % 2] = multiply_add(half[(k - 1) % 2], square, c[k - 1]);
  }
  return multiply_add(half[1], x, half[0]);
}

// The first has trailing zeros enough to be multiplied by any exponent exactly.
inline constexpr double ln2_high = 0x1.62e42fefa3p-1;
inline constexpr double ln2_low = 0x1.3de6af278ece6p-42;

/// Callers keep the size of an exponent below this. From 708 on, exp gives nonsense.
inline constexpr double exp_limit = 700;

template <AnyPack Pack>
COUNTDIST_INLINE Pack exp(Pack x) {
  if constexpr (Pack::size == 1)
    return std::exp(x[0]);  // The x87's extra digits defeat the rounding below.
  constexpr std::array<double, 10> tail{0.5000000000000001,     0.16666666666666669,
                                        0.04166666666662413,    0.008333333333330062,
                                        0.0013888888917213717,  0.00019841269863053618,
                                        2.4801521295954376e-05, 2.7557268459997064e-06,
                                        2.7620088445409746e-07, 2.510038549551032e-08};
  // Adding 1.5 * 2^52 rounds to an integer k, and leaves k in the lowest bits.
  const Pack shifted = multiply_add(x, std::numbers::log2e, 0x1.8p52);
  const Pack k = shifted - 0x1.8p52;
  const Pack r = multiply_add(k, -ln2_low, multiply_add(k, -ln2_high, x));
  const Pack near_one = 1.0 + multiply_add(r * r, polynomial(r, tail), r);
  return Pack::of_words(near_one.raw().words + (shifted.raw().words << 52U));
}

/// The log of a positive normal number u = 2^k (1 + s) / (1 - s), as k log 2 + 2 atanh s.
template <AnyPack Pack>
class Logarithm {
 public:
  COUNTDIST_INLINE explicit Logarithm(Pack u) { expand(reduce(u) - 1.0); }

  /// Near u = 1 this takes its digits from `excess`, the caller's own value of u - 1.
  COUNTDIST_INLINE Logarithm(Pack u, Pack excess) {
    const Pack mantissa = reduce(u);
    expand(select(equal(k_, 0.0), excess, mantissa - 1.0));
  }

  COUNTDIST_INLINE Pack value() const { return multiply_add(k_, std::numbers::ln2, x_ + curve_); }

  /// log u - (u - 1), which keeps its digits as it vanishes.
  COUNTDIST_INLINE Pack minus(Pack excess) const {
    return multiply_add(k_, std::numbers::ln2, x_ - excess) + curve_;
  }

 private:
  // Sets k, and returns u / 2^k, which lies between sqrt(1/2) and sqrt(2).
  COUNTDIST_INLINE Pack reduce(Pack u) {
    constexpr auto one = std::bit_cast<std::uint64_t>(1.0);
    constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
    const typename Pack::Words exponent = (u.raw().words + (one - root_half)) >> 52U;
    k_ = Pack::of_words(exponent | std::bit_cast<std::uint64_t>(0x1p52)) - (0x1p52 + 1023);
    return Pack::of_words(u.raw().words - (exponent << 52U) + one);
  }

  COUNTDIST_INLINE void expand(Pack x) {
    constexpr std::array<double, 7> tail{
        0.666666666666667,   0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
        0.18182889455674947, 0.15331710618210773, 0.14616585424888623};
    const Pack s = x / (2.0 + x);
    x_ = x;
    curve_ = s * multiply_add(s * s, polynomial(s * s, tail), -x);  // 2 s is x - s x.
  }

  Pack k_;
  Pack x_;
  Pack curve_;  // log(1 + x) - x
};

template <AnyPack Pack>
COUNTDIST_INLINE Pack log(Pack x) {
  return Logarithm<Pack>(x).value();
}

template <AnyPack Pack>
COUNTDIST_INLINE Pack log1p(Pack x) {
  return Logarithm<Pack>(1.0 + x, x).value();
}

/// log(1 + x) - x, given 1 + x as well so that no digit is lost near x = -1.
template <AnyPack Pack>
COUNTDIST_INLINE Pack log1pmx(Pack x, Pack one_plus_x) {
  return Logarithm<Pack>(one_plus_x, x).minus(x);
}

/// A function's value and its first two derivatives.
template <AnyPack Pack>
struct PackJet {
  Pack value;
  Pack first;
  Pack second;
};

/// log Gamma(x) - (x - 1/2) log x + x - log(2 pi) / 2 for x >= 8, given 1 / x.
template <AnyPack Pack>
COUNTDIST_INLINE PackJet<Pack> stirling_series(Pack reciprocal) {
  constexpr auto value = detail::stirling_series<double, 0, 7>;
  constexpr auto first = detail::stirling_series<double, 1, 7>;
  constexpr auto second = detail::stirling_series<double, 2, 7>;
  const Pack square = reciprocal * reciprocal;
  return {reciprocal * polynomial(square, value), square * polynomial(square, first),
          reciprocal * square * polynomial(square, second)};
}

/// Phi(-x) exp(x^2 / 2), which is Mills' ratio over sqrt(2 pi), for 0 <= x <= 37.
template <AnyPack Pack>
COUNTDIST_INLINE Pack scaled_normal_tail(Pack x) {
  constexpr std::array<double, 20> fit{
      0.7691930497500633,      -0.6653825028900531,     0.4953056159698925,
      -0.3135331566716919,     0.16502036617380814,     -0.06911863869421,
      0.020795066747595823,    -0.0029933769424290175,  -0.0007978690195572332,
      0.0005449003816819859,   -5.9377089871797786e-05, -4.97686863447954e-05,
      1.6683081887871368e-05,  3.996493307012681e-06,   -2.7667693362614516e-06,
      -3.6054378879031377e-07, 4.207144257787059e-07,   6.098755414647169e-08,
      -4.963923200240847e-08,  -1.3514349469565077e-08};
  const Pack reciprocal = 1.0 / (x + 5.0);
  return reciprocal * polynomial((x - 5.0) * reciprocal, fit);
}

}  // namespace countdist::detail::packs
