#pragma once

#include <type_traits>

namespace countdist {

/// How to read the value of an autodiff scalar that has no conversion to double. Those of Eigen,
/// Ceres and Stan Math are known. For another, specialise this with `static double of(const T&)`.
/// T also needs a constructor from double, the four operations between two T, `log` and `exp`.
template <class T>
struct AutodiffValue {
  /// The value without its derivatives.
  static double of(const T& x)
    requires(!std::is_constructible_v<double, T> &&
             (requires { x.value(); } || requires { x.val(); } || requires { x.a; }))
  {
    if constexpr (requires { x.value(); }) {
      return innermost(x.value());
    } else if constexpr (requires { x.val(); }) {
      return innermost(x.val());
    } else {
      return innermost(x.a);
    }
  }

 private:
  // Scalars are nested for higher derivatives.
  template <class Inner>
  static double innermost(const Inner& x) {
    if constexpr (std::is_arithmetic_v<Inner>) {
      return static_cast<double>(x);
    } else {
      return AutodiffValue<Inner>::of(x);
    }
  }
};

}  // namespace countdist
