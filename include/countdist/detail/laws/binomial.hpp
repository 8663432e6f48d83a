#pragma once

// The successes y and failures m = n - y of n trials are two Poisson counts, given their sum:
//   P(y) = Poisson(y; n p) Poisson(m; n q) / Poisson(n; n),   q = 1 - p.

#include <countdist/core/parameter.hpp>
#include <countdist/detail/count_argument.hpp>
#include <countdist/detail/laws/poisson.hpp>
#include <countdist/detail/random/inversion.hpp>
#include <countdist/detail/random/rejection.hpp>

namespace countdist::detail {

/// A double holds every count up to this.
inline constexpr Count most_trials = Count{1} << 53;

/// The known value of a family with trials. It has no default.
inline constexpr std::array trials_info = {
    ParameterInfo{.name = "trials", .lower = 0, .upper = 0x1p53, .typical = undefined}};

/// NaN stands for trials that are not given yet.
inline bool admits_trials(double n) {
  return std::isnan(n) || (n >= 0 && n <= 0x1p53 && n == std::floor(n));
}

inline Count checked_trials(std::string_view function, CountArgument n) {
  const Count trials = n.whole(function, "trials");
  require(trials >= 0 && trials <= most_trials, function, "trials", trials, "from 0 to 2^53");
  return trials;
}

/// A start for p: mean / trials, but kept below 1 so that failures have a mass.
inline double share_of_trials(std::string_view function, double mean, double trials) {
  require(!std::isnan(trials), function, "trials", trials, "given in `known`");
  return std::min(mean / std::max(trials, 1.0), 1 - 0.01 / std::clamp(trials, 1.0, 1e6));
}

template <class T>
struct BinomialLaw : SmoothLaw<BinomialLaw<T>, T> {
  using Real = Plain<T>;
  T p;
  T q;  ///< Kept apart, as the law of the failures needs the digits of a tiny p.
  Count trials;

  BinomialLaw(const T& success, const T& failure, Count n) : p(success), q(failure), trials(n) {}

  Real n() const { return static_cast<Real>(trials); }
  BinomialLaw of_failures() const { return {q, p, trials}; }
  Real failures(Point<Real> y) const { return (n() - y.anchor) - y.offset; }

  /// n p - y, from whichever of p and q is exact.
  T excess(Point<Real> y) const {
    return p <= q ? T((n() * p - y.anchor) - y.offset) : T(failures(y) - n() * q);
  }

  [[gnu::noinline]] T log_mass(Point<Real> y) const {
    using std::log;
    const Real x = y.value();
    const Real m = failures(y);
    if (m < 0 || trials == 0) return T(m < 0 ? -infinity : 0);
    if (x == 0) return n() * (p <= q ? log_one_plus<T>(-p) : T(log(q)));
    if (m == 0) return n() * (p <= q ? T(log(p)) : log_one_plus<T>(-q));
    if (p == 0 || q == 0) return T(-infinity);
    return factorial_remainder(n()) - factorial_remainder(x) - factorial_remainder(m) -
           deviance<Real, T>(x, n() * p, excess(y)) - deviance<Real, T>(m, n() * q, -excess(y));
  }

  T ratio(Real x) const { return x < n() ? p / q * (n() - x) / (x + 1) : 0; }
  /// The second term keeps an integral away from the end of the support.
  Real spread(Real x) const { return std::min(std::sqrt(x * (n() - x) / n()), (n() - x) / 10); }

  FixedVector<T, 1> gradient(Count y) const {
    if (y > trials) return FixedVector<T, 1>(0);
    const auto x = static_cast<T>(y);
    return FixedVector<T, 1>(y == 0 || y == trials ? quotient(x, p) - quotient(n() - x, q)
                                                   : -excess(Point<T>::at(y)) / p / q);
  }

  FixedMatrix<T, 1> hessian(Count y) const {
    if (y > trials) return FixedMatrix<T, 1>(0);
    const auto x = static_cast<T>(y);
    return FixedMatrix<T, 1>(-quotient(x, p * p) - quotient(n() - x, q * q));
  }

  T mean() const { return n() * p; }
  T variance() const { return n() * p * q; }
  Count last() const { return p == 0 ? 0 : trials; }
  Count mode() const { return std::min(clamp_to_count((n() + 1) * p), trials); }

  /// The count is that of n uniforms below p. Their k-th smallest is Beta(k, n + 1 - k), and given
  /// it only those on p's side of it are in doubt (Relles, 1972). With k near n p, the smaller
  /// binomial that remains has about sqrt(n p) successes or failures.
  template <Engine E>
  Count draw(E& engine) const {
    if (p > q) return trials - of_failures().draw(engine);
    constexpr int short_walk = 24;  // Inversion then costs no more than two gamma variates.
    if (mean() < short_walk) return invert_sequentially(*this, uniform(engine));
    const auto k = static_cast<Count>(mean());
    const auto gamma = [&](Count shape) {
      return static_cast<T>(shape) * UnitGamma(static_cast<double>(shape)).draw(engine);
    };
    const T below = gamma(k);
    const T kth = below / (below + gamma(trials + 1 - k));
    if (kth > p) return BinomialLaw(p / kth, (kth - p) / kth, k - 1).draw(engine);
    return k + BinomialLaw((p - kth) / (1 - kth), q / (1 - kth), trials - k).draw(engine);
  }
};

}  // namespace countdist::detail
