#pragma once

// Another library's autodiff scalar, made to behave as a number does in the laws' formulas: it
// mixes with constants, compares by its value, and evaluates each expression template at once.

#include <compare>
#include <concepts>

#include <countdist/core/autodiff.hpp>

namespace countdist::detail {

template <class T>
concept NeedsAdapter = requires(const T& x) { AutodiffValue<T>::of(x); };

// The functions on a Number are found by argument-dependent lookup, and hide no others.
namespace adapted {

template <class T>
T log_of(const T& x) {
  return log(x);
}

template <class T>
T exp_of(const T& x) {
  return exp(x);
}

/// Number is nested, so that lookup does not reach the catch-all functions in T's namespace.
template <class T>
struct Adapter {
  class Number {
   public:
    Number() : x_(0.0) {}
    template <class From>
      requires(!std::same_as<From, Number> && std::is_constructible_v<T, const From&>)
    Number(const From& x)
        : x_(static_cast<std::conditional_t<std::is_arithmetic_v<From>, double, const From&>>(x)) {}

    explicit operator T() const { return x_; }
    explicit operator double() const { return value(); }

    friend Number operator+(const Number& a, const Number& b) { return a.x_ + b.x_; }
    friend Number operator-(const Number& a, const Number& b) { return a.x_ - b.x_; }
    friend Number operator*(const Number& a, const Number& b) { return a.x_ * b.x_; }
    friend Number operator/(const Number& a, const Number& b) { return a.x_ / b.x_; }
    Number operator-() const { return 0 - *this; }
    Number& operator+=(const Number& other) { return *this = *this + other; }

    friend bool operator==(const Number& a, const Number& b) { return a.value() == b.value(); }
    friend std::partial_ordering operator<=>(const Number& a, const Number& b) {
      return a.value() <=> b.value();
    }

    friend Number abs(const Number& a) { return a < 0 ? -a : a; }
    friend Number log(const Number& a) { return log_of(a.x_); }
    friend Number exp(const Number& a) { return exp_of(a.x_); }
    friend Number sqrt(const Number& a) { return exp(log(a) / 2); }

   private:
    double value() const { return AutodiffValue<T>::of(x_); }

    T x_;
  };
};

}  // namespace adapted

}  // namespace countdist::detail
