#pragma once

// With the mean mu, the shape alpha, and t = (y + alpha) / (mu + alpha),
//   log P(y)   = stirling_gap(alpha, y) - factorial_remainder(y) - alpha deviance(1, t)
//                - deviance(y, mu t)
//   d / dmu    = (y - mu) / mu * alpha / (mu + alpha)
//   d / dalpha = digamma_gap(alpha, y) - deviance(1, t)
// Nothing cancels as alpha grows, so no threshold switches to the Poisson limit. `rise` is t - 1.

#include <countdist/detail/laws/poisson.hpp>

namespace countdist::detail {

template <class T>
struct NegBinomialLaw : SmoothLaw<NegBinomialLaw<T>, T> {
  using Real = Plain<T>;
  T mu;
  T alpha;

  NegBinomialLaw(const T& mean, const T& shape) : mu(mean), alpha(shape) {}

  bool is_poisson() const { return alpha == infinity; }
  PoissonLaw<T> poisson() const { return PoissonLaw<T>(mu); }
  /// alpha / (mu + alpha) and its complement.
  T p() const { return mu > alpha ? alpha / mu * q() : 1 / (1 + mu / alpha); }
  T q() const { return mu > alpha ? 1 / (1 + alpha / mu) : mu / alpha * p(); }

  COUNTDIST_ONE_COPY T log_mass(Point<Real> y) const {
    const Real x = y.value();
    const T inverse = 1 / (mu + alpha);
    const T t = (x + alpha) * inverse;
    if (x == 0 && !is_poisson()) return log_zero_mass();
    if (!(t > near_underflow && t < near_overflow && mu * t > near_underflow))
      return log_mass_at_edge(y);
    const T rise = -poisson().excess(y) * inverse;
    return stirling_gap(alpha, x) - factorial_remainder(x) - alpha * deviance<Real, T>(1, t, rise) -
           deviance<Real, T>(x, mu * t, -alpha * rise);
  }

  /// The limits, and the same two deviances where t or mu t overflows or underflows.
  [[gnu::cold, gnu::noinline]] T log_mass_at_edge(Point<Real> y) const {
    const Real x = y.value();
    if (is_poisson() || mu == 0) return poisson().log_mass(y);
    const T shift = -poisson().excess(y) * p();
    const T m = q() * (x + alpha);
    const T own = m > near_underflow ? deviance<Real, T>(x, m, -shift)
                                     : T(-shift - x * (log_t(x) + log_ratio(mu, x)));
    const T unit_deviance = deviance_at(y);
    return stirling_gap(alpha, x) - factorial_remainder(x) - own -
           (unit_deviance < infinity ? T(alpha * unit_deviance) : T(shift - alpha * log_t(x)));
  }

  /// t - 1 - log t.
  T deviance_at(Point<Real> y) const {
    const T t = (y.value() + alpha) / (mu + alpha);
    const Real half = alpha > 1 ? 0.5 : 1;  // mu + alpha may overflow.
    const T rise = -half * poisson().excess(y) / (half * mu + half * alpha);
    return t > near_underflow && t < near_overflow ? deviance<Real, T>(1, t, rise)
                                                   : T(rise - log_t(y.value()));
  }

  [[gnu::cold, gnu::noinline]] T log_t(Real x) const {
    const Real half = alpha > 1 ? 0.5 : 1;
    return log_ratio<T>(half * x + half * alpha, half * mu + half * alpha);
  }

  T log_zero_mass() const {
    const T odds = mu / alpha;
    if (odds < 1e-200) return 0 - mu * (1 - odds / 2);
    return -alpha * (odds < 1e200 ? log_one_plus(odds) : log_ratio(mu, alpha));
  }

  T ratio(Real x) const {
    if (alpha > near_overflow) return mu * ((1 + x / alpha) / (1 + mu / alpha)) / (x + 1);
    return mu / (mu + alpha) * (x + alpha) / (x + 1);
  }
  Real spread(Real x) const { return std::min(x, std::sqrt(x) * std::sqrt(1 + x / alpha)); }

  FixedVector<T, 2> gradient(Count y) const {
    if (is_poisson()) return {poisson().gradient(y)[0], 0};
    const auto x = static_cast<T>(y);
    const T gap = -poisson().excess(Point<T>::at(y));
    const T gamma_terms = digamma_gap(alpha, x);
    return {y == 0 ? -p() : p() * gap / mu,
            gamma_terms == infinity ? gamma_terms : gamma_terms - deviance_at(Point<T>::at(y))};
  }

  FixedMatrix<T, 2> hessian(Count y) const {
    const auto x = static_cast<T>(y);
    const T rise = is_poisson() ? 0 : -poisson().excess(Point<T>::at(y)) / (mu + alpha);
    const T count_term = y == 0 ? 0 : x / mu * (1 + q());
    const T gamma_terms = is_poisson() ? 0 : trigamma_gap(alpha, x);
    FixedMatrix<T, 2> h;
    h(0, 0) = count_term == infinity ? -count_term
                                     : product(p(), 1 / (mu + alpha) - quotient(count_term, mu));
    h(0, 1) = h(1, 0) = rise / (mu + alpha);
    h(1, 1) = gamma_terms == -infinity ? gamma_terms : gamma_terms + rise * (rise / (x + alpha));
    return h;
  }

  T mean() const { return mu; }
  T variance() const { return mu + mu * (mu / alpha); }
  Count last() const { return poisson().last(); }
  Count mode() const { return alpha <= 1 ? 0 : PoissonLaw<T>(mu - mu / alpha).mode(); }

  /// Inversion, for a small mean: SmoothLaw's walk with fewer divisions and branches.
  Count invert(double u) const {
    constexpr int most_masses = 256;  // Then the quantile search takes over.
    const T odds = mu / (mu + alpha);
    T mass = std::exp(-alpha * log_growth(alpha, mu));
    T sum = mass;
    const auto passes = [&](int y) {
      const Count passed = sum < u ? 1 : 0;
      mass *= odds * (y + alpha) * (T(1) / (y + 1));
      sum += mass;
      return passed;
    };
    // Four steps at a time, since a branch on each would be mispredicted.
    for (int y = 0; y < most_masses; y += 4) {
      Count steps = passes(y);
      steps += passes(y + 1);
      steps += passes(y + 2);
      steps += passes(y + 3);
      if (steps < 4) return y + steps;
    }
    return search_quantile("sample", *this, u);
  }

  /// A Poisson count whose rate is a gamma variate, unless inversion takes only a few steps.
  template <Engine E>
  Count draw(E& engine) const {
    constexpr int small_mean = 4;
    constexpr int short_tail = 16;  // mu / alpha: about the steps in which the tail falls by 1 / e.
    if (mu < small_mean && mu < short_tail * alpha && alpha < near_overflow)
      return invert(uniform(engine));
    const double scale = is_poisson() ? 1 : UnitGamma(static_cast<double>(alpha)).draw(engine);
    return PoissonLaw<double>(product(static_cast<double>(mu), scale)).draw(engine);
  }

  /// A draw given Y > 0. The count is that of a Poisson process on [0, 1] with a gamma rate. Its
  /// first event comes after time t with probability (1 + t mu / alpha)^-alpha, and given that time
  /// the later ones are negative binomial with shape alpha + 1.
  template <Engine E>
  Count draw_positive(E& engine) const {
    const T hazard = -std::log1p(uniform(engine) * std::expm1(this->logp(0)));
    const T growth = std::expm1(hazard / alpha);  // t mu / alpha
    const T later = is_poisson() ? mu - hazard : (mu / alpha - growth) / (1 + growth) * (alpha + 1);
    if (!(later < infinity)) fail_to_hold("sample");
    return add_counts("sample", NegBinomialLaw(std::max<T>(later, 0), alpha + 1).draw(engine), 1);
  }
};

}  // namespace countdist::detail
