#pragma once

// Forward-mode automatic differentiation: one evaluation of a formula gives its value, its gradient
// and its Hessian in N variables, and a running bound on its rounding error (Wilkinson, 1963).

#include <compare>
#include <iosfwd>

#include <countdist/detail/math/gamma_memo.hpp>

// The functions on a Dual are found by argument-dependent lookup, and hide no others.
namespace countdist::detail::dual {

template <class T>
concept Constant = std::is_arithmetic_v<T>;

/// What the numbers of one evaluation share.
struct Context {
  GammaMemo* memo = nullptr;
  /// Whether a variable was found equal to something else. The branch that follows, such as
  /// `if (b == 1) return 1 / a`, may hold at that point alone and so have the wrong derivatives.
  bool has_tie = false;
};

template <int N>
struct Dual {
  double value = 0;
  std::array<double, to_size(N)> first{};
  std::array<double, to_size(N*(N + 1) / 2)> second{};  ///< The lower triangle, by rows.
  double error = 0;                                     ///< Of the value, in roundings of 1.
  Context* context = nullptr;                           ///< Passed on to every result.

  Dual() = default;
  template <Constant C>
  Dual(C constant) : value(static_cast<double>(constant)) {}

  template <Constant C>
  explicit operator C() const {
    return static_cast<C>(value);
  }

  /// The chain rule: g(*this), from g and its derivatives at the value.
  COUNTDIST_INLINE Dual through(const Jet& g) const {
    Dual result = scaled(g.first);
    result.add_outer(g.second / 2, *this, *this);
    return result.rounded_to(g.value);
  }

  /// The same from the derivatives of g(value * u) at u = 1. Where the value is tiny, those of a
  /// log or a power overflow, though the result's need not.
  COUNTDIST_INLINE Dual through_ratio(const Jet& g) const { return scaled(1 / value).through(g); }

  /// For countdist::log_gamma.
  COUNTDIST_INLINE Dual log_gamma() const {
    GammaMemo* memo = context != nullptr ? context->memo : nullptr;
    return through(memo != nullptr ? (*memo)(value) : log_gamma_jet(value));
  }

  /// log(1 + exp(*this)) at a value up to 0, for log_add.
  Dual softplus() const {
    const double odds = std::exp(value);
    const double rest = 1 / (1 + odds);
    return through({std::log1p(odds), odds * rest, odds * rest * rest});
  }

  COUNTDIST_INLINE friend Dual operator+(const Dual& a, const Dual& b) {
    return a.plus(1, b).rounded_to(a.value + b.value);
  }
  COUNTDIST_INLINE friend Dual operator-(const Dual& a, const Dual& b) {
    return a.plus(-1, b).rounded_to(a.value - b.value);
  }
  COUNTDIST_INLINE friend Dual operator*(const Dual& a, const Dual& b) {
    Dual result = a.scaled(b.value).plus(a.value, b);
    result.add_outer(1, a, b);
    return result.rounded_to(a.value * b.value);
  }
  // From a = q b, so that no power of b can overflow where the result does not.
  COUNTDIST_INLINE friend Dual operator/(const Dual& a, const Dual& b) {
    const double quotient = a.value / b.value;
    const double over_b = 1 / b.value;
    Dual result = a.plus(-quotient, b).scaled(over_b);
    result.add_outer(-over_b, Dual(result), b);
    return result.rounded_to(quotient);
  }

  COUNTDIST_INLINE friend Dual operator+(const Dual& a, Constant auto c) {
    return a.rounded_to(a.value + static_cast<double>(c));
  }
  COUNTDIST_INLINE friend Dual operator*(const Dual& a, Constant auto c) {
    return a.scaled(static_cast<double>(c)).rounded_to(a.value * static_cast<double>(c));
  }
  COUNTDIST_INLINE friend Dual operator/(const Dual& a, Constant auto c) {
    return a.scaled(1 / static_cast<double>(c)).rounded_to(a.value / static_cast<double>(c));
  }
  friend Dual operator-(const Dual& a, Constant auto c) { return a + -static_cast<double>(c); }
  friend Dual operator+(Constant auto c, const Dual& a) { return a + c; }
  friend Dual operator-(Constant auto c, const Dual& a) { return -a + c; }
  friend Dual operator*(Constant auto c, const Dual& a) { return a * c; }
  Dual operator+() const { return *this; }
  Dual operator-() const {
    Dual result = scaled(-1);
    result.value = -value;
    return result;
  }

  Dual& operator+=(const auto& other) { return *this = *this + other; }
  Dual& operator-=(const auto& other) { return *this = *this - other; }
  Dual& operator*=(const auto& other) { return *this = *this * other; }
  Dual& operator/=(const auto& other) { return *this = *this / other; }

  friend bool operator==(const Dual& a, const Dual& b) {
    if (a.value != b.value) return false;
    Context* shared = a.context != nullptr ? a.context : b.context;
    if (shared != nullptr && std::isfinite(a.value) && a.first != b.first) shared->has_tie = true;
    return true;
  }
  friend std::partial_ordering operator<=>(const Dual& a, const Dual& b) {
    return a.value <=> b.value;
  }

  template <class Traits>
  friend std::basic_ostream<char, Traits>& operator<<(std::basic_ostream<char, Traits>& stream,
                                                      const Dual& x) {
    return stream << x.value;
  }

 private:
  // These leave the value to rounded_to.

  COUNTDIST_INLINE Dual scaled(double factor) const {
    Dual result = *this;
    COUNTDIST_UNROLL
    for (double& entry : result.first) entry *= factor;
    COUNTDIST_UNROLL
    for (double& entry : result.second) entry *= factor;
    result.error *= std::abs(factor);
    return result;
  }

  COUNTDIST_INLINE Dual plus(double factor, const Dual& other) const {
    Dual result = *this;
    COUNTDIST_UNROLL
    for (std::size_t i = 0; i < N; ++i) result.first[i] += factor * other.first[i];
    COUNTDIST_UNROLL
    for (std::size_t i = 0; i < N * (N + 1) / 2; ++i) result.second[i] += factor * other.second[i];
    result.error += std::abs(factor) * other.error;
    if (context == nullptr) result.context = other.context;
    return result;
  }

  // Adds factor (a b' + b a') of the two gradients to the Hessian.
  COUNTDIST_INLINE void add_outer(double factor, const Dual& a, const Dual& b) {
    COUNTDIST_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
      COUNTDIST_UNROLL
      for (std::size_t j = 0; j <= i; ++j) {
        second[i * (i + 1) / 2 + j] +=
            factor * a.first[i] * b.first[j] + factor * a.first[j] * b.first[i];
      }
    }
  }

  COUNTDIST_INLINE Dual rounded_to(double rounded) const {
    Dual result = *this;
    result.value = rounded;
    result.error += std::abs(rounded);
    return result;
  }
};

}  // namespace countdist::detail::dual

/// Boost.Math's special functions ask for these.
template <int N>
struct std::numeric_limits<countdist::detail::dual::Dual<N>> : std::numeric_limits<double> {};
