#pragma once

// A law given that its count lies between two limits. Moments and derivatives are expectations over
// the counts that are kept, or those of the whole law less the counts that are left out.

#include <countdist/detail/laws/interface.hpp>

namespace countdist::detail {

/// Whether a law's masses miss one, as GenPoisson's do when its support ends below 40.
template <class Law>
concept MayBeCut = requires(const Law& law) { core_of(law).is_cut(); };

template <class T, CountLaw InnerLaw, int M>
struct TruncatedLaw {
  InnerLaw inner;
  Count lower;
  Count upper;  ///< largest_count for none.
  T log_kept;   ///< Of the inner law's mass between the limits.

  TruncatedLaw(const InnerLaw& whole, Count lowest, Count highest)
      : inner(whole), lower(lowest), upper(highest), log_kept(log_between(lowest, highest)) {}

  bool keeps(Count y) const { return y >= lower && y <= upper; }
  T logp(Count y) const { return keeps(y) ? T(inner.logp(y) - log_kept) : T(-huge<T>); }

  // The terms are centred on y, which may hold nearly all the mass.
  FixedVector<T, M> gradient(Count y) const {
    using Score = FixedVector<T, M>;
    if (logp(y) == -huge<T>) return Score::Zero();
    Score own = inner.gradient(y);
    return expect([&] { return own; }, [&](Count k) { return Score(own - inner.gradient(k)); });
  }

  FixedMatrix<T, M> hessian(Count y) const {
    using Curvature = FixedMatrix<T, M>;
    if (logp(y) == -huge<T>) return Curvature::Zero();
    const FixedVector<T, M> score = inner.gradient(y);
    const FixedVector<T, M> slope = gradient(y);
    const Curvature own = inner.hessian(y);
    const auto square = [](const FixedVector<T, M>& x) { return Curvature(x * x.transpose()); };
    // Over the whole law, the Hessian and the squared score cancel.
    return expect(
        [&] { return Curvature(own - square(score - slope)); },
        [&](Count k) {
          return Curvature(own - inner.hessian(k) - square(inner.gradient(k) - score + slope));
        });
  }

  Tails<T> tails(Count y) const {
    if (y < lower) return Tails<T>::below_support();
    if (y >= upper && upper < largest_count) return Tails<T>::above_support();
    const T below = log_between(lower, y) - log_kept;
    if (below < -0.7) return Tails<T>::from_lower(below);
    const T above = y == upper ? inner.tails(y).logsf : log_between(y + 1, upper);
    return Tails<T>::from_upper(above - log_kept);
  }

  T mean() const {
    return expect([&] { return T(inner.mean()); }, [](Count k) { return real(k); });
  }

  T variance() const {
    const T centre = mean();
    if (centre == huge<T>) return centre;
    const auto square = [&](const T& x) { return T((x - centre) * (x - centre)); };
    return expect([&] { return T(inner.variance() + square(inner.mean())); },
                  [&](Count k) { return square(real(k)); });
  }

  /// The inner law may have peaks at 0 and 1 beside that of its bulk.
  Count mode() const {
    const Count bulk = first_reached("mode", near_quantile(0.5), [&](Count y) {
      return Probe{y >= upper || (y >= std::max<Count>(lower, 2) && logp(y + 1) <= logp(y))};
    });
    Count best = std::clamp(inner.mode(), lower, upper);
    for (const Count y : {lower, Count{1}, bulk}) best = logp(y) > logp(best) ? y : best;
    return best;
  }

  Count last() const {
    if (upper == largest_count) return inner.last();
    const Count end = inner.logp(upper) > -huge<T> ? upper : inner.last();
    return end < 0 ? upper : std::min(end, upper);
  }

  void masses(Count first, std::span<double> out) const {
    for (double& mass : out) mass = std::exp(static_cast<double>(logp(first++)));
  }

  Count near_quantile(double level) const {
    const double before = std::exp(static_cast<double>(log_below(lower)));
    const double whole = before + level * kept();
    if (!(whole > 0 && whole < 1 - 1e-12))
      return before > 0.5 || whole > 0.5 ? lower : std::min(upper, inner.mode());
    return std::clamp(inner.near_quantile(whole), lower, upper);
  }

  double table_width() const {
    return std::min(inner.table_width(), static_cast<double>(upper - lower));
  }

  /// By rejection if that takes few tries, and else by inversion.
  template <Engine E>
  Count draw(E& engine) const {
    for (int tries = kept() > 0.2 ? 64 : 0; tries > 0; --tries) {
      if (const Count y = inner.draw(engine); keeps(y)) return y;
    }
    const double u = uniform(engine);
    double sum = 0;
    for (Count step = 0; step < short_range && step <= upper - lower; ++step) {
      sum += std::exp(static_cast<double>(logp(lower + step)));
      if (sum >= u) return lower + step;
    }
    return search_quantile("sample", *this, u);
  }

 private:
  /// Up to this many counts are added one by one, as a difference of tails would cancel.
  static constexpr Count short_range = 64;

  static T real(Count k) { return T(static_cast<Plain<T>>(k)); }
  double kept() const { return std::exp(static_cast<double>(log_kept)); }

  // A support that is cut is always summed, so that the masses kept sum to one.
  Count reach(Count high) const {
    if constexpr (MayBeCut<InnerLaw>) {
      if (core_of(inner).is_cut()) return std::min(high, core_of(inner).last());
    }
    return high;
  }

  T log_sum(Count low, Count high) const {
    using std::exp;
    T top(-huge<T>);
    T rest(0);  // In units of exp(top).
    for (Count step = 0; step <= high - low; ++step) {
      const T term = inner.logp(low + step);
      if (term == -huge<T>) continue;
      if (top == -huge<T>)
        top = term;
      else
        rest = term > top ? T((rest + 1) * exp(std::exchange(top, term) - term))
                          : T(rest + exp(term - top));
    }
    return rest == 0 ? top : T(top + log_one_plus(rest));
  }

  T log_below(Count y) const { return y <= 4 ? log_sum(0, y - 1) : inner.tails(y - 1).logcdf; }
  T log_above(Count y) const { return y == largest_count ? T(-huge<T>) : inner.tails(y).logsf; }

  T log_between(Count low, Count high) const {
    if (reach(high) - low < short_range) return log_sum(low, reach(high));
    const T below = log_below(low);
    const T above = log_above(high);
    const T rest = log_subtract(T(0), log_add(below, above));
    if (rest > (low <= 1 && high == largest_count ? -12 : -4)) return rest;
    return below > above ? log_subtract<T>(inner.tails(low - 1).logsf, above)
                         : log_subtract<T>(inner.tails(high).logcdf, below);
  }

  // Adds term(k) times k's share of the kept mass, from one count toward another. Those shares
  // total `expected`. Returns whether the rest became negligible within `limit` counts.
  template <class Value, class Term>
  bool add_terms(Value& sum, const Term& term, Count from, Count to, double expected,
                 Count limit) const {
    using std::exp;
    double left = expected;
    for (Count k = from; limit-- > 0; k += from < to ? 1 : -1) {
      const T share = exp(inner.logp(k) - log_kept);
      if (share > 0) sum += share * term(k);
      left -= static_cast<double>(share);
      if (k == to || (share < 1e-20 && left < 1e-6 * expected + 1e-20)) return true;
    }
    return false;
  }

  // E[term(Y)], where whole() is that expectation under the inner law.
  template <class Whole, class Term>
  auto expect(const Whole& whole, const Term& term) const {
    using std::exp;
    using Value = decltype(term(0));
    const Value zero = [] {
      if constexpr (requires { Value::Zero(); })
        return Value(Value::Zero());
      else
        return Value(0);
    }();
    const Count top = reach(upper);
    const bool is_short = top - lower < short_range;
    const auto share = [&](const T& log_mass) {
      return std::exp(static_cast<double>(log_mass - log_kept));
    };
    const double below = is_short ? 0 : share(log_below(lower));
    const double above = is_short ? 0 : share(log_above(upper));
    // The complement loses the digits of the mass left out, so it must be much the shorter sum.
    double least = lower <= 1 && upper == largest_count ? 1e-4 : 1e-2;
    for (const Count limit : {Count{1} << 8, Count{1} << 14, Count{1} << 23}) {
      Value sum = zero;
      if (top - lower >= limit && kept() > least &&
          (lower == 0 || add_terms(sum, term, lower - 1, 0, below, limit)) &&
          (upper == largest_count ||
           add_terms(sum, term, upper + 1, largest_count, above, limit))) {
        return Value(whole() * T(exp(-log_kept)) - sum);
      }
      sum = zero;
      const bool down = above > below;
      if (add_terms(sum, term, down ? top : lower, down ? lower : top, 1, limit)) return sum;
      least /= 1000;
    }
    fail<std::overflow_error>("Truncated",
                              "the masses spread over more than 2^23 counts, too many to sum");
  }
};

template <class Inner>
using TruncatedLawOf =
    TruncatedLaw<Work<typename Inner::Scalar>, LawOf<Inner>, Inner::parameter_count>;

}  // namespace countdist::detail
