#pragma once

// The published masses of the generalised Poisson distribution, at the rate m = theta + lambda y:
//   P(y) = theta / m Poisson(y; m) while m > 0, and else 0
//   log P(y) = log(theta / m) - deviance(y, m) - factorial_remainder(y)
// A "hat" is a bound on the masses, under which a rejection method proposes its draws.

#include <countdist/detail/laws/poisson.hpp>
#include <countdist/detail/random/inversion.hpp>
#include <countdist/detail/random/rejection.hpp>

namespace countdist::detail {

/// A Poisson hat for lambda < 0, at the rate centre * exp(-slope). The log of the mass over it is
/// concave and peaks at the mean, so about 1 / (1 - lambda) of the proposals are accepted.
struct UnderPoisson {
  double theta;
  double lambda;
  double centre;
  double slope;

  UnderPoisson() = default;
  UnderPoisson(double scale, double dispersion)
      : theta(scale), lambda(dispersion), centre(theta / (1 - lambda)), slope(lambda / centre) {}

  /// A squeeze from log(1 + c) >= c / (1 + c), which spares most proposals a log and an exp.
  bool surely_accepts(Count y, double u) const {
    const double gap = static_cast<double>(y) - centre;
    const double change = slope * gap;  // (theta + lambda y) / centre - 1
    const double bound = change * (gap - std::max(centre - 1, -gap) * change);
    return (u - 1) * (1 + change) <= (change > -0.5 ? bound : -infinity);
  }

  bool accepts(Count y, double u) const {
    if (surely_accepts(y, u)) return true;
    const auto x = static_cast<double>(y);
    const double change = slope * (x - centre);
    return std::fma(lambda, x, theta) > 0 && change > -1 &&
           u <= std::exp((x - centre) * change - (x - 1) * deviance(1.0, 1 + change, change));
  }
};

template <class T>
struct GenPoissonLaw : SmoothLaw<GenPoissonLaw<T>, T> {
  using Real = Plain<T>;
  /// From this count on, slope is a sum of small terms rather than the log of a ratio near one.
  static constexpr Count first_large = 1024;
  /// If the support ends at this count or later, the masses miss one by under 1e-21.
  static constexpr int least_uncut_end = 40;
  /// Added to the bounds that define a hat, so that rounding cannot make them too small.
  static constexpr double hat_margin = 1e-9;
  T theta;
  T lambda;

  GenPoissonLaw(const T& scale, const T& dispersion) : theta(scale), lambda(dispersion) {}

  /// theta + rise y, rounded once, since the two terms may nearly cancel.
  T line(const T& rise, Point<Real> y) const {
    if constexpr (std::floating_point<T>) {
      return std::fma(rise, y.anchor, theta) + rise * y.offset;
    } else {
      return theta + rise * y.value();
    }
  }
  T rate(Point<Real> y) const { return line(lambda, y); }
  /// rate - y. The last term restores what lambda - 1 lost to rounding.
  T excess(Point<Real> y) const {
    const T rise = lambda - 1;
    return line(rise, y) + (lambda - (rise + 1)) * y.value();
  }

  [[gnu::noinline]] T log_mass(Point<Real> y) const {
    const Real x = y.value();
    if (x == 0) return -theta;
    const T m = rate(y);
    if (!(m > 0)) return T(-infinity);
    return log_ratio(theta, m) - deviance<Real, T>(x, m, excess(y)) - factorial_remainder(x);
  }

  /// Famoye's (1997) recurrence.
  [[gnu::noinline]] T ratio(Real x) const {
    const T next = rate({x, 1});
    if (!(next > 0)) return 0;
    if (x == 0) return theta * std::exp(-lambda);
    return next / (x + 1) * std::exp((x - 1) * log_growth(rate({x, 0}), lambda) - lambda);
  }

  /// log ratio(y), with relative accuracy where the ratio is within rounding of one.
  [[gnu::cold, gnu::noinline]] T slope(Count y) const {
    const auto at = Point<T>::at(y);
    const T x = at.value();
    if (y < first_large || !(rate(at + 1) > 0)) return std::log(ratio(x));
    const T m = rate(at);
    return log_growth(x + 1, excess(at + 1)) - lambda * (excess(at) + 1) / m -
           (x - 1) * deviance<T, T>(1, 1 + lambda / m, lambda / m);
  }

  Real spread(Real x) const { return std::min(x, std::sqrt(x) * (rate({x, 0}) / theta)); }

  FixedVector<T, 2> gradient(Count y) const {
    const auto at = Point<T>::at(y);
    const T x = at.value();
    const T m = rate(at);
    if (y <= 1) return {(x - theta) / theta, 0 - x};
    if (!(m > 0)) return {0, 0};
    return {(lambda * x / theta - excess(at)) / m, -x * ((excess(at) + 1) / m)};
  }

  FixedMatrix<T, 2> hessian(Count y) const {
    const auto x = static_cast<T>(y);
    const T m = rate(Point<T>::at(y));
    FixedMatrix<T, 2> h = FixedMatrix<T, 2>::Zero();
    if (y == 0 || !(m > 0)) return h;
    const T curvature = (1 - x) / m / m;
    h(0, 0) = curvature - 1 / theta / theta;
    h(0, 1) = h(1, 0) = curvature * x;
    h(1, 1) = curvature * x * x;
    return h;
  }

  T mean() const { return theta / (1 - lambda); }
  T variance() const { return mean() / (1 - lambda) / (1 - lambda); }

  bool is_cut() const { return theta < -least_uncut_end * lambda; }

  [[gnu::noinline]] T log_total() const {
    using std::exp;
    if (!is_cut()) return T(0);
    T surplus = exp_minus_one<T>(-theta);
    for (Count y = last(); y > 0; --y) surplus += exp(this->logp(y));
    return log_one_plus(surplus);
  }

  [[gnu::noinline]] Count last() const {
    if (!(theta < -0x1p63 * lambda)) return -1;
    const Count guess = clamp_to_count(plain<T>(theta / -lambda));
    const auto outside = [&](Count y) { return Probe{!(rate(Point<Real>::at(y)) > 0)}; };
    return first_reached("quantile", guess, outside) - 1;
  }

  /// The search starts at the mode of the inverse Gaussian law with the same moments.
  [[gnu::noinline]] Count mode(std::string_view function = "mode") const {
    const T lean = T(1.5) * std::max<T>(lambda, 0) / theta;
    const Count guess = clamp_to_count(theta / (std::hypot(1 - lambda, lean) + lean));
    return first_reached(function, guess, [&](Count y) {
      return Probe{y < first_large ? ratio(static_cast<T>(y)) < 1 : slope(y) < 0};
    });
  }

  /// The log mass is concave up to a point beyond the mode; from there its slope rises to that of
  /// the geometric limit. So no ratio further right exceeds both the present one and the limit.
  GeometricHat geometric_hat() const {
    const Count peak = mode("sample");
    const Count reach = clamp_to_count(std::sqrt(variance()) + T(0.5));
    GeometricHat hat{.left = std::max<Count>(peak - reach, 0),
                     .right = add_counts("sample", peak, add_counts("sample", reach, 1)) - 1,
                     .log_top = this->logp_after(peak, 0) + hat_margin};
    hat.log_right = this->logp_after(hat.right, 1);
    hat.right_decay = static_cast<double>(-slope(hat.right + 1));
    if (lambda > 0) {
      const auto limit = static_cast<double>(deviance<T, T>(1, lambda, lambda - 1));
      hat.right_decay = std::min(hat.right_decay, limit);
    }
    if (hat.left > 0) {
      hat.log_left = this->logp_after(hat.left, -1);
      hat.left_decay = static_cast<double>(slope(hat.left - 1));
    }
    return hat;
  }

  /// A Poisson mass at y is at most 1 / sqrt(2 pi y), and m is at least lambda y.
  [[gnu::cold, gnu::noinline]] PowerHat power_hat() const {
    const double top = std::exp(this->logp_after(mode("sample"), 0) + hat_margin);
    const auto scale = static_cast<double>(theta / lambda / std::sqrt(two_pi<T>));
    const double root = std::cbrt(scale / top);
    return {.right = std::ceil(root * root + hat_margin), .top = top, .scale = scale};
  }

  /// The count is the whole progeny of Poisson(theta) founders, each with Poisson(lambda) children.
  template <Engine E>
  Count draw_by_branching(E& engine) const {
    Count total = 0;
    auto expected = static_cast<double>(theta);
    for (int generation = 0; expected > 0; ++generation) {
      if (generation == max_proposals) return invert_sequentially(*this, uniform(engine));
      const Count born = PoissonLaw<double>(expected).draw(engine);
      total = add_counts("sample", total, born);
      expected = static_cast<double>(lambda) * static_cast<double>(born);
    }
    return total;
  }

  template <Engine E>
  Count draw_under_poisson(E& engine) const {
    const UnderPoisson hat(static_cast<double>(theta), static_cast<double>(lambda));
    const PoissonLaw<double> proposals(hat.centre * std::exp(-hat.slope));
    for (int proposal = 0; proposal < max_proposals; ++proposal) {
      const Count y = proposals.draw(engine);
      if (hat.accepts(y, uniform(engine))) return y;
    }
    fail_to_accept();
  }

  /// Branching takes log(theta) / -log(lambda) generations, so it gives way where that would cost
  /// more than setting up a hat.
  bool suits_branching() const { return lambda >= 0 && lambda <= 0.6 && theta < 1e4; }
  /// At a larger theta, the rounding of the mean would bias the draws.
  bool suits_poisson_hat() const { return lambda < 0 && theta < 1e12; }
  /// theta (1 - lambda) is mean^2 / variance, so the standard deviation is over half the mean.
  bool suits_power_hat() const { return theta * (1 - lambda) < 4; }

  template <Engine E>
  Count draw(E& engine) const {
    if (suits_branching()) return draw_by_branching(engine);
    if (suits_poisson_hat()) return draw_under_poisson(engine);
    if (suits_power_hat()) return power_hat().draw(*this, engine);
    return geometric_hat().draw(*this, engine);
  }
};

/// The published masses divided by their sum.
template <class T>
struct ExactGenPoissonLaw : GenPoissonLaw<T> {
  using Published = GenPoissonLaw<T>;
  T log_sum;

  ExactGenPoissonLaw(const T& scale, const T& dispersion)
      : Published(scale, dispersion), log_sum(scale > 0 ? this->log_total() : T(0)) {}

  T logp(Count y) const { return Published::logp(y) - log_sum; }

  /// The expectation of term(y) over a short support.
  template <class Value, class Term>
  Value expect(Value sum, Term term) const {
    using std::exp;
    for (Count y = this->last(); y >= 0; --y) {
      const T mass = exp(logp(y));
      if (mass > 0) sum += mass * term(y);
    }
    return sum;
  }

  FixedVector<T, 2> mean_score() const {
    return expect(FixedVector<T, 2>(0, 0), [&](Count y) { return Published::gradient(y); });
  }

  FixedVector<T, 2> gradient(Count y) const {
    if (!this->is_cut() || y > this->last()) return Published::gradient(y);
    return Published::gradient(y) - mean_score();
  }

  FixedMatrix<T, 2> hessian(Count y) const {
    if (!this->is_cut() || y > this->last()) return Published::hessian(y);
    const FixedVector<T, 2> centre = mean_score();
    return Published::hessian(y) -
           expect<FixedMatrix<T, 2>>(FixedMatrix<T, 2>::Zero(), [&](Count k) {
             const FixedVector<T, 2> score = Published::gradient(k) - centre;
             return FixedMatrix<T, 2>(Published::hessian(k) + score * score.transpose());
           });
  }

  T mean() const {
    if (!this->is_cut()) return Published::mean();
    return expect(T(0), [](Count y) { return static_cast<Plain<T>>(y); });
  }

  T variance() const {
    if (!this->is_cut()) return Published::variance();
    return expect(T(0), [centre = mean()](Count y) {
      const T gap = static_cast<Plain<T>>(y) - centre;
      return gap * gap;
    });
  }
};

}  // namespace countdist::detail
