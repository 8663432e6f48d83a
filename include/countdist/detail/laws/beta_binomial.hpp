#pragma once

// With the concentration c, the shapes a = c p and b = c q, and m = n - y failures, the successes
// and failures are two negative binomial counts, given their sum:
//   P(y) = NegBinomial(y; n p, a) NegBinomial(m; n q, b) / NegBinomial(n; n, c).
// The derivatives are written in s = (a + y) / (p (c + n)) and t = (b + m) / (q (c + n)), which
// tend to 1, so that nothing cancels as c grows.

#include <countdist/detail/laws/binomial.hpp>
#include <countdist/detail/laws/neg_binomial.hpp>

namespace countdist::detail {

template <class T>
struct BetaBinomialLaw : SmoothLaw<BetaBinomialLaw<T>, T> {
  using Real = Plain<T>;
  T p;
  T q;
  T c;
  Count trials;

  BetaBinomialLaw(const T& success, const T& failure, const T& concentration, Count n)
      : p(success), q(failure), c(concentration), trials(n) {}

  Real n() const { return static_cast<Real>(trials); }
  T a() const { return c * p; }
  T b() const { return c * q; }
  BetaBinomialLaw of_failures() const { return {q, p, c, trials}; }
  BinomialLaw<T> binomial() const { return {p, q, trials}; }
  /// Past 1e150 the difference is lost in rounding at any n, and the derivatives in c underflow.
  bool is_binomial() const { return c > 1e150 || trials <= 1; }
  bool is_certain() const { return a() == 0 || b() == 0; }

  [[gnu::noinline]] T log_mass(Point<Real> y) const {
    const Real m = binomial().failures(y);
    if (is_binomial() || is_certain() || m < 0) return binomial().log_mass(y);
    using Part = NegBinomialLaw<T>;
    const T sum = Part(n() * p, a()).log_mass(y) +
                  Part(n() * q, b()).log_mass({n() - y.anchor, -y.offset}) -
                  Part(T(n()), c).log_mass({n(), 0});
    return sum > 0 ? T(sum - plain(sum)) : sum;
  }

  T ratio(Real x) const {
    if (is_binomial() || is_certain() || x >= n()) return binomial().ratio(x);
    return (n() - x) / (x + 1) * ((x + a()) / (n() - x - 1 + b()));
  }

  Real spread(Real x) const {
    const Real m = n() - x;
    return std::min({x, m / 10, 1 / std::sqrt(1 / (x + x * x / a()) + 1 / (m + m * m / b()))});
  }

  FixedVector<T, 2> gradient(Count y) const {
    if (is_binomial() || y > trials) return {binomial().gradient(y)[0], 0};
    const Side s = side(y);
    const Side t = of_failures().side(trials - y);
    if (is_certain()) return {c * (s.digamma() - t.digamma()), 0};
    const auto fall = [](const Side& one) { return deviance<T, T>(1, one.ratio, one.rise); };
    return {c * (s.digamma() - t.digamma()),
            p * (s.gap - fall(s)) + q * (t.gap - fall(t)) - digamma_gap(c, n())};
  }

  FixedMatrix<T, 2> hessian(Count y) const {
    FixedMatrix<T, 2> h = FixedMatrix<T, 2>::Zero();
    if (is_binomial() || y > trials) {
      h(0, 0) = binomial().hessian(y)[0];
      return h;
    }
    const Side s = side(y);
    const Side t = of_failures().side(trials - y);
    const T s_bend = trigamma_gap(s.shape, s.count);
    const T t_bend = trigamma_gap(t.shape, t.count);
    h(0, 0) =
        c * c * (s_bend - quotient(s.share(), s.shape) + t_bend - quotient(t.share(), t.shape));
    h(0, 1) = h(1, 0) = s.cross(s_bend) - t.cross(t_bend);
    if (is_certain()) return h;
    const T excess = binomial().excess(Point<T>::at(y));
    h(1, 1) = p * (p * s_bend) + q * (q * t_bend) - trigamma_gap(c, n()) +
              excess / (s.shape + s.count) * (excess / (t.shape + t.count)) / (c + n());
    return h;
  }

  T mean() const { return n() * p; }
  T variance() const { return n() * p * q * (1 + (n() - 1) / (c + 1)); }
  Count last() const { return binomial().last(); }

  Count mode() const {
    if (is_binomial()) return binomial().mode();
    if (a() <= 1 || b() <= 1) return p > q ? trials : 0;
    return std::min(clamp_to_count((n() + 1) * (a() - 1) / (c - 2)), trials);
  }

  /// A binomial count whose odds are a ratio of gamma variates. Those of small shapes underflow,
  /// so each is taken in logs, as Gamma(shape + 1) U^(1 / shape).
  template <Engine E>
  Count draw(E& engine) const {
    if (is_binomial() || is_certain()) return binomial().draw(engine);
    const auto log_gamma_variate = [&](T shape) {
      const T larger = (shape + 1) * UnitGamma(static_cast<double>(shape + 1)).draw(engine);
      return std::log(larger) + std::log(uniform(engine)) / std::max<T>(shape, 1e-300);
    };
    const T first = log_gamma_variate(a());
    const T odds = std::exp(first - log_gamma_variate(b()));
    return BinomialLaw<T>(1 / (1 + 1 / odds), 1 / (1 + odds), trials).draw(engine);
  }

 private:
  /// The terms of the successes, or of the failures.
  struct Side {
    T shape;
    T count;
    T ratio;  ///< s or t.
    T rise;   ///< That less 1.
    T gap;    ///< digamma_gap(shape, count).

    T share() const { return quotient(count, shape + count); }
    /// digamma(shape + count) - digamma(shape).
    T digamma() const { return gap + std::log1p(quotient(count, shape)); }
    /// The derivative of shape * digamma() in the shape, given trigamma_gap(shape, count).
    T cross(T bend) const {
      if (count == 0 || shape == 0) return 0;
      return gap + shape * bend + deviance<T, T>(1, shape / (shape + count), -share());
    }
  };

  Side side(Count y) const {
    const auto x = static_cast<T>(y);
    const T whole = p * (c + n());
    return {a(), x, (a() + x) / whole, -binomial().excess(Point<T>::at(y)) / whole,
            a() == 0 && y > 0 ? infinity : digamma_gap(a(), x)};
  }
};

}  // namespace countdist::detail
