#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

#include <countdist/distributions/poisson.hpp>

namespace countdist {
namespace detail {

// Every formula is written in t = (y + alpha) / (mu + alpha) and t - 1, so that nothing cancels as
// alpha grows, and no threshold switches to the Poisson limit.
template <class T>
struct NegBinomialLaw : SmoothLaw<NegBinomialLaw<T>, T> {
  using Real = Plain<T>;
  T mu;
  T alpha;

  NegBinomialLaw(const T& mean, const T& shape) : mu(mean), alpha(shape) {}

  bool is_poisson() const { return alpha == huge<T>; }
  PoissonLaw<T> poisson() const { return PoissonLaw<T>(mu); }
  /// alpha / (mu + alpha) and its complement.
  T p() const { return mu > alpha ? alpha / mu * q() : 1 / (1 + mu / alpha); }
  T q() const { return mu > alpha ? 1 / (1 + alpha / mu) : mu / alpha * p(); }

  T log_mass(Point<Real> y) const {
    if (is_poisson()) return poisson().log_mass(y);
    const Real x = y.value();
    if (x == 0) return log_zero_mass();
    if (mu == 0) return T(-huge<T>);
    const T inverse = 1 / (mu + alpha);
    const T t = (x + alpha) * inverse;
    const T rise = -poisson().excess(y) * inverse;
    const T ways = stirling_error<T>(x + alpha) - stirling_error(alpha) -
                   log_ratio<T>(x + alpha, alpha) / 2 - factorial_remainder(x);
    const bool held = t > 1e-290 && t < 1e290;
    if (held && mu * t > 1e-290) [[likely]] {
      return ways - alpha * deviance<Real, T>(1, t, rise) -
             deviance<Real, T>(x, mu * t, -alpha * rise);
    }
    // The same two deviances, where t or mu t overflows or underflows.
    const T shift = -poisson().excess(y) * p();
    const T m = q() * (x + alpha);
    return ways - (held ? T(alpha * deviance<Real, T>(1, t, rise)) : T(shift - alpha * log_t(x))) -
           (m > 1e-290 ? deviance<Real, T>(x, m, -shift)
                       : T(-shift - x * (log_t(x) + log_ratio(mu, x))));
  }

  T log_t(Real x) const {
    const Real half = alpha > 1 ? 0.5 : 1;
    return log_ratio<T>(half * x + half * alpha, half * mu + half * alpha);
  }

  T log_zero_mass() const {
    const T odds = mu / alpha;
    if (odds < 1e-200) return 0 - mu * (1 - odds / 2);
    return -alpha * (odds < 1e200 ? log_one_plus(odds) : log_ratio(mu, alpha));
  }

  T ratio(Real x) const {
    if (alpha > 1e290) return mu * ((1 + x / alpha) / (1 + mu / alpha)) / (x + 1);
    return mu / (mu + alpha) * (x + alpha) / (x + 1);
  }
  Real spread(Real x) const { return std::min(x, std::sqrt(x) * std::sqrt(1 + x / alpha)); }

  Vector<T, 2> gradient(Count y) const {
    if (is_poisson()) return {poisson().gradient(y)[0], 0};
    const auto x = static_cast<T>(y);
    const T gap = -poisson().excess(Point<T>::at(y));
    const T t = (x + alpha) / (mu + alpha);
    const T bend = t > 1e-290 && t < 1e290 ? deviance<T, T>(1, t, gap / (mu + alpha))
                                           : gap / (mu + alpha) - log_t(x);
    const T ways = digamma_gap(alpha, x);
    return {y == 0 ? -p() : p() * gap / mu, ways == huge<T> ? ways : ways - bend};
  }

  Square<T, 2> hessian(Count y) const {
    const auto x = static_cast<T>(y);
    const T rise = is_poisson() ? 0 : -poisson().excess(Point<T>::at(y)) / (mu + alpha);
    const T pull = y == 0 ? 0 : x / mu * (1 + q());
    const T ways = is_poisson() ? 0 : trigamma_gap(alpha, x);
    Square<T, 2> h;
    h(0, 0) = pull == huge<T> ? -pull : product(p(), 1 / (mu + alpha) - quotient(pull, mu));
    h(0, 1) = h(1, 0) = rise / (mu + alpha);
    h(1, 1) = ways == -huge<T> ? ways : ways + rise * (rise / (x + alpha));
    return h;
  }

  T mean() const { return mu; }
  T variance() const { return mu + mu * (mu / alpha); }
  Count last() const { return poisson().last(); }
  Count mode() const { return alpha <= 1 ? 0 : PoissonLaw<T>(mu - mu / alpha).mode(); }

  /// A Poisson count whose rate is a gamma variate.
  template <Engine E>
  Count draw(E& engine) const {
    const double scale = is_poisson() ? 1 : unit_gamma(static_cast<double>(alpha), engine);
    return PoissonLaw<double>(product(static_cast<double>(mu), scale)).draw(engine);
  }
};

}  // namespace detail

/// The negative binomial distribution with mean mu and variance mu + mu^2 / alpha.
template <class Real = double>
class NegBinomial : public detail::Interface<NegBinomial<Real>,
                                             detail::NegBinomialLaw<detail::Work<Real>>, Real, 2> {
 public:
  using typename NegBinomial::Interface::Parameters;
  static constexpr std::string_view name = "NegBinomial";
  static constexpr std::array parameter_info = {ParameterInfo::positive("mu").as_latent(),
                                                ParameterInfo::positive("alpha")};

  /// Throws std::domain_error unless mu is finite and >= 0, and alpha > 0. Infinity is Poisson.
  NegBinomial(const Real& mu, const Real& alpha) : NegBinomial::Interface({mu + Real(0), alpha}) {
    detail::require(detail::is_rate(mu), name, "mu", mu, "finite and >= 0");
    detail::require(alpha > 0, name, "alpha", alpha, "> 0");
  }

  Real mu() const { return static_cast<Real>(this->law().mu); }
  Real alpha() const { return static_cast<Real>(this->law().alpha); }
  Parameters parameters() const { return {mu(), alpha()}; }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p) { return detail::is_rate(p[0]) && p[1] > 0; }

  /// A start for a fit to counts with these moments, with at least 2% more variance than Poisson.
  static NegBinomial from_moments(double mean, double variance) {
    const double mu = detail::interior_mean(mean, variance);
    const double alpha = std::max(mu / std::max(variance / mu - 1, 0.02), 1e-3);
    return {static_cast<Real>(mu), static_cast<Real>(alpha)};
  }
};

template <class Mu, class Alpha>
NegBinomial(Mu, Alpha) -> NegBinomial<detail::Deduced<Mu, Alpha>>;
template <std::integral Whole>
NegBinomial(const Whole&, const Whole&) -> NegBinomial<double>;

}  // namespace countdist
