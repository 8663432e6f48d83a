#pragma once

// log P(y) = y log(rate) - rate - log y! = -deviance(y, rate) - factorial_remainder(y),
// in the terms of math/saddle_point.hpp, which do not cancel at large y.

#include <countdist/detail/laws/smooth.hpp>
#include <countdist/detail/math/saddle_point.hpp>
#include <countdist/detail/random/poisson.hpp>

namespace countdist::detail {

template <class T>
struct PoissonLaw : SmoothLaw<PoissonLaw<T>, T> {
  using Real = Plain<T>;
  static constexpr int lowest_start = -256;  // The log mass at 0 is exact.
  T rate;

  explicit PoissonLaw(const T& mean) : rate(mean) {}

  T log_mass(Point<Real> y) const {
    const Real x = y.value();
    if (x == 0) return 0 - rate;
    return -deviance<Real, T>(x, rate, excess(y)) - factorial_remainder(x);
  }
  T excess(Point<Real> y) const { return (rate - y.anchor) - y.offset; }
  T ratio(Real x) const { return rate / (x + 1); }
  Real spread(Real x) const { return std::sqrt(x); }

  FixedVector<T, 1> gradient(Count y) const {
    return FixedVector<T, 1>(y == 0 ? -1 : -excess(Point<Real>::at(y)) / rate);
  }
  FixedMatrix<T, 1> hessian(Count y) const {
    return FixedMatrix<T, 1>(y == 0 ? 0 : -static_cast<T>(y) / rate / rate);
  }

  T mean() const { return rate; }
  T variance() const { return rate; }
  Count last() const { return rate == 0 ? 0 : -1; }
  Count mode() const {
    if (rate >= 0x1p63) fail_to_hold("mode");
    return static_cast<Count>(rate);
  }

  template <Engine E>
  Count draw(E& engine) const {
    return draw_poisson(*this, static_cast<double>(rate), engine);
  }
};

}  // namespace countdist::detail
