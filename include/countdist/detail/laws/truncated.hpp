#pragma once

// A law given that its count lies between two limits. Moments and derivatives are expectations over
// the counts that are kept, or those of a base law less the counts that are left out. The base is
// the inner law, given Y > 0 if 0 is left out. With P = P(Y > 0) and the odds w = P(Y = 0) / P, the
// inner mean m, variance v, score g and Hessian H give its closed forms
//   E[Y] = m / P        Var[Y] = v / P - (1 - P) (m / P)^2
//   E[g(Y)] = -w g(0)   E[H(Y) + g(Y) g(Y)'] = -w (H(0) + g(0) g(0)')
// They hold however small P is and however long the tail, as for a negative binomial's small alpha.

#include <optional>

#include <countdist/detail/laws/interface.hpp>
#include <countdist/detail/laws/tail_sum.hpp>

namespace countdist::detail {

/// Whether a law's masses miss one, as GenPoisson's do when its support ends below 40.
template <class Law>
concept MayBeCut = requires(const Law& law) { core_of(law).is_cut(); };

template <class T, CountLaw InnerLaw, int M>
struct TruncatedLaw {
  using Score = FixedVector<T, M>;
  using Curvature = FixedMatrix<T, M>;

  InnerLaw inner;
  Count lower;
  Count upper;  ///< largest_count for none.
  T log_kept;   ///< Of the inner law's mass between the limits.

  TruncatedLaw(const InnerLaw& whole, Count lowest, Count highest)
      : inner(whole), lower(lowest), upper(highest), log_kept(log_between(lowest, highest)) {}

  bool keeps(Count y) const { return y >= lower && y <= upper; }
  T logp(Count y) const { return keeps(y) ? T(inner.logp(y) - log_kept) : T(-infinity); }

  // E[g(y) - g(Y)]. Each term is a difference, so nothing cancels if y holds nearly all the mass.
  COUNTDIST_ONE_COPY Score gradient(Count y) const {
    if (logp(y) == -infinity) return Score::Zero();
    const Score own = inner.gradient(y);
    const auto own_less = [&](const Score& g) {
      return from_entries<Score>(
          [&](Index i, Index) { return T(narrowed(own[i]) - narrowed(g[i])); });
    };
    return expect([&] { return own_less(base_score()); },
                  [&](Count k) { return own_less(inner.gradient(k)); });
  }

  // E[H(y) - H(Y) - d d'], where d = g(Y) - E[g(Y)].
  COUNTDIST_ONE_COPY Curvature hessian(Count y) const {
    if (logp(y) == -infinity) return Curvature::Zero();
    const Score score = inner.gradient(y);
    const Score slope = gradient(y);
    const Curvature own = inner.hessian(y);
    const auto term = [&](const Score& g, const Curvature& H) {
      const auto d = [&](Index i) { return T(narrowed(g[i]) - narrowed(score[i]) + slope[i]); };
      return from_entries<Curvature>([&](Index i, Index j) {
        return T(narrowed(own(i, j)) - narrowed(H(i, j)) - d(i) * d(j));
      });
    };
    return expect([&] { return term(base_score(), base_curvature()); },
                  [&](Count k) { return term(inner.gradient(k), inner.hessian(k)); });
  }

  Tails<T> tails(Count y) const {
    if (y < lower) return Tails<T>::below_support();
    if (y >= upper && upper < largest_count) return Tails<T>::above_support();
    constexpr double about_log_half = -0.7;  // The smaller tail is the one computed.
    const T below = log_between(lower, y) - log_kept;
    if (below < about_log_half) return Tails<T>::from_lower(below);
    const T above = y == upper ? inner.tails(y).logsf : log_between(y + 1, upper);
    return Tails<T>::from_upper(above - log_kept);
  }

  T mean() const { return real(lower) + mean_excess(); }

  T variance() const {
    using std::exp;
    const T centre = mean_excess();
    if (centre == infinity) return centre;
    const auto square = [&](const T& excess) { return T((excess - centre) * (excess - centre)); };
    const auto over_base = [&] {
      const T scale = exp(-log_base());
      const T base_mean = inner.mean() * scale;
      return T(inner.variance() * scale - zero_odds() / scale * base_mean * base_mean +
               square(base_mean - real(lower)));
    };
    return expect(over_base, [&](Count k) { return square(real(k - lower)); });
  }

  /// The inner law may have peaks at 0 and 1 beside that of its bulk.
  [[gnu::cold]] Count mode() const {
    const Count bulk = first_reached("mode", near_quantile(0.5), [&](Count y) {
      return Probe{y >= upper || (y >= std::max<Count>(lower, 2) && logp(y + 1) <= logp(y))};
    });
    Count best = std::clamp(inner.mode(), lower, upper);
    for (const Count y : {lower, Count{1}, bulk}) best = logp(y) > logp(best) ? y : best;
    return best;
  }

  Count last() const {
    if (upper == largest_count) return inner.last();
    const Count end = inner.logp(upper) > -infinity ? upper : inner.last();
    return end < 0 ? upper : std::min(end, upper);
  }

  void masses(Count first, std::span<double> out) const {
    for (double& mass : out) mass = std::exp(static_cast<double>(logp(first++)));
  }

  Count near_quantile(double level) const {
    constexpr double highest_level = 1 - 1e-12;  // That the inner law is asked for.
    const double before = std::exp(static_cast<double>(log_below(lower)));
    const double whole = before + level * kept();
    if (!(whole > 0 && whole < highest_level))
      return before > 0.5 || whole > 0.5 ? lower : std::min(upper, inner.mode());
    return std::clamp(inner.near_quantile(whole), lower, upper);
  }

  double table_width() const {
    return std::min(inner.table_width(), static_cast<double>(upper - lower));
  }

  /// By rejection if that takes few tries, and else by inversion.
  template <Engine E>
  Count draw(E& engine) const {
    for (int tries = kept() > least_acceptance ? most_tries : 0; tries > 0; --tries) {
      if (const Count y = inner.draw(engine); keeps(y)) return y;
    }
    if constexpr (requires { inner.draw_positive(engine); }) {
      const bool suits = lower > 0 && upper == largest_count && kept_of_base() > least_acceptance;
      for (int tries = suits ? most_tries : 0; tries > 0; --tries) {
        if (const Count y = inner.draw_positive(engine); keeps(y)) return y;
      }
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
  /// Rejection must accept this share of draws, and gives way to inversion after this many tries.
  static constexpr double least_acceptance = 0.2;
  static constexpr int most_tries = 64;
  /// Up to this many counts are added one by one, as a difference of tails would cancel.
  static constexpr Count short_range = 64;
  /// Up to this many low counts cost less one by one than as a tail.
  static constexpr Count few = 4;
  /// The log of a P(Y > 0) at which the closed forms lose four digits.
  static constexpr double log_rare = -9.2;
  /// A log mass this low has lost three digits of the mass.
  static constexpr double far_tail = -1000;
  /// The log of the least share of a total that a difference may leave. It loses under two digits.
  static constexpr int least_log_rest = -4;
  /// The same where only 0 is left out.
  static constexpr int least_log_positive = -12;
  /// A term that is this small a share of a sum changes no digit of it.
  static constexpr double negligible = 1e-20;
  /// Whether logp(0) keeps its relative accuracy near 0. A user's formula need not,
  /// nor a difference of masses.
  static constexpr bool has_exact_zero =
      std::floating_point<T> && IsOurLaw<InnerLaw> && !HasTrials<InnerLaw>;

  static T real(Count k) { return T(static_cast<Plain<T>>(k)); }
  double kept() const { return std::exp(static_cast<double>(log_kept)); }

  T log_base() const {
    return lower == 0                             ? T(0)
           : lower == 1 && upper == largest_count ? log_kept
                                                  : log_between(1, largest_count);
  }
  double kept_of_base() const { return std::exp(static_cast<double>(log_kept - log_base())); }

  T zero_odds() const {
    using std::exp;
    return lower == 0 ? T(0) : T(exp(inner.logp(0) - log_base()));
  }

  // E[g(Y)] under the base law.
  Score base_score() const {
    const T odds = zero_odds();
    if (!(odds > 0)) return Score::Zero();
    const Score g = inner.gradient(0);
    return from_entries<Score>([&](Index i, Index) { return T(-odds * g[i]); });
  }

  // E[H(Y)] + Var[g(Y)] under the base law.
  Curvature base_curvature() const {
    const T odds = zero_odds();
    if (!(odds > 0)) return Curvature::Zero();
    const Score g = inner.gradient(0);
    const Curvature H = inner.hessian(0);
    return from_entries<Curvature>([&](Index i, Index j) {
      return T(-odds * (H(i, j) + g[i] * g[j]) - (odds * g[i]) * (odds * g[j]));
    });
  }

  // E[Y - lower], which keeps its digits where the limit is far larger.
  T mean_excess() const {
    using std::exp;
    return expect([&] { return T(inner.mean() * exp(-log_base()) - real(lower)); },
                  [&](Count k) { return real(k - lower); });
  }

  // The last count with mass, up to `high`. A cut support is then short enough to be summed mass by
  // mass, so that those kept sum to one.
  Count last_with_mass(Count high) const {
    if constexpr (MayBeCut<InnerLaw>) {
      if (core_of(inner).is_cut()) return std::min(high, core_of(inner).last());
    }
    return high;
  }

  COUNTDIST_ONE_COPY T log_sum(Count low, Count high) const {
    using std::exp;
    T top(-infinity);
    T rest(0);  // In units of exp(top).
    for (Count step = 0; step <= high - low; ++step) {
      const T term = inner.logp(low + step);
      if (term == -infinity) continue;
      if (top == -infinity)
        top = term;
      else
        rest = term > top ? T((rest + 1) * exp(std::exchange(top, term) - term))
                          : T(rest + exp(term - top));
    }
    return rest == 0 ? top : T(top + log_one_plus(rest));
  }

  T log_below(Count y) const { return y <= few ? log_sum(0, y - 1) : inner.tails(y - 1).logcdf; }
  T log_above(Count y) const { return y == largest_count ? T(-infinity) : inner.tails(y).logsf; }

  // log P(low <= Y <= high) under the inner law, by the first difference that loses few digits.
  COUNTDIST_ONE_COPY T log_between(Count low, Count high) const {
    if (last_with_mass(high) - low < short_range) return log_sum(low, last_with_mass(high));
    const T above = log_above(high);
    if (has_exact_zero && low > 0 && low <= few) {
      const T positive = log_subtract<T>(T(0), inner.logp(0));
      T rest = log_subtract(positive, log_add(log_sum(1, low - 1), above));
      if (rest > positive + least_log_rest) return rest;
    }
    const T below = log_below(low);
    T rest = log_subtract(T(0), log_add(below, above));
    if (rest > (low <= 1 && high == largest_count ? least_log_positive : least_log_rest))
      return rest;
    return below > above ? log_subtract<T>(inner.tails(low - 1).logsf, above)
                         : log_subtract<T>(inner.tails(high).logcdf, below);
  }

  // Count k's share of the kept mass, from that of its neighbour k - step. Far out in a tail the
  // ratio of the two keeps digits that their log masses have lost.
  T share_of(Count k, [[maybe_unused]] Count step, [[maybe_unused]] const T& neighbour) const {
    using std::exp;
    if constexpr (std::floating_point<T> && SmoothMass<InnerLaw, T>) {
      if (log_kept < far_tail && neighbour > near_underflow)
        return step > 0 ? neighbour * inner.ratio(real(k - 1)) : neighbour / inner.ratio(real(k));
    }
    return exp(inner.logp(k) - log_kept);
  }

  using AddTerm = FunctionRef<void(Count k, const T& share)>;

  // Calls `add` with each count's share of the kept mass, from one count toward another. Those
  // shares total `expected`. Returns the total found, unless the rest is not negligible within
  // `limit` counts.
  COUNTDIST_ONE_COPY std::optional<T> add_terms(AddTerm add, Count from, Count to, double expected,
                                                Count limit) const {
    const Count step = from < to ? 1 : -1;
    // The relative shortfall allowed in the total. The shares inherit the rounding of log_kept.
    const double slack = 1e-6 - 16 * epsilon<double> * static_cast<double>(log_kept);
    T total(0);
    T share(0);
    for (Count k = from; limit-- > 0; k += step) {
      share = share_of(k, step, share);
      if (share > 0) add(k, share);
      total += share;
      const auto found = static_cast<double>(total);
      // Relative to the kept mass: 1, or the part found so far if the sum is over the kept counts.
      const bool is_negligible = share < negligible * std::max(found, 1 - expected);
      if (k == to || (is_negligible && found + negligible > (1 - slack) * expected)) return total;
    }
    return std::nullopt;
  }

  struct Summed {
    bool is_left_out;  ///< Whether the sum ran over the counts left out, or over those kept.
    T factor;          ///< Of the base law's expectation in the first case, and else of the sum.
  };

  // Sums over whichever counts are fewer. A sum that proves too long is cleared, and another tried.
  COUNTDIST_ONE_COPY Summed sum_terms(AddTerm add, FunctionRef<void()> clear) const {
    using std::exp;
    const Count top = last_with_mass(upper);
    const bool is_short = top - lower < short_range;
    const auto share = [&](const T& log_mass) {
      return std::exp(static_cast<double>(log_mass - log_kept));
    };
    const T base = is_short ? T(0) : log_base();
    const double above = is_short ? 0 : share(log_above(upper));
    const double below = is_short || lower <= 1 ? 0 : share(log_between(1, lower - 1));
    // Where nearly all the base law's mass is at 1, its closed forms cancel, but a sum is short.
    constexpr int log_negligible = -50;
    const bool is_rare = base < log_rare && logp(lower + short_range) < log_negligible;
    // Subtracting the counts left out cancels if the kept share of the base is small. So it needs a
    // share above `least`, which falls as the direct sum proves longer.
    double least = 1e-2;
    constexpr std::array lengths{Count{1} << 8, Count{1} << 14, max_masses};
    for (const Count limit : lengths) {
      clear();
      if (top - lower >= limit && share(base) * least < 1 && !(is_rare && limit == lengths[0]) &&
          (lower <= 1 || add_terms(add, lower - 1, 1, below, limit)) &&
          (upper == largest_count || add_terms(add, upper + 1, largest_count, above, limit))) {
        return {true, T(exp(base - log_kept))};
      }
      clear();
      const bool down = above > below;
      if (const auto total = add_terms(add, down ? top : lower, down ? lower : top, 1, limit))
        return {false, T(1 / *total)};
      least /= 1000;
    }
    fail_as_too_wide("Truncated");
  }

  static void add_multiple(T& sum, const T& factor, const T& x) { sum += factor * x; }
  template <int Columns>
  static void add_multiple(Eigen::Matrix<T, M, Columns>& sum, const T& factor,
                           const Eigen::Matrix<T, M, Columns>& x) {
    for (Index i = 0; i < M * Columns; ++i) sum.data()[i] += factor * x.data()[i];
  }

  // E[term(Y)], where over_base() is that expectation under the base law.
  template <class Base, class Term>
  auto expect(const Base& over_base, const Term& term) const {
    using Value = decltype(term(0));
    const Value zero = [] {
      if constexpr (requires { Value::Zero(); })
        return Value(Value::Zero());
      else
        return Value(0);
    }();
    Value sum = zero;
    const auto add = [&](Count k, const T& share) { add_multiple(sum, share, term(k)); };
    const auto [is_left_out, factor] = sum_terms(add, [&] { sum = zero; });
    Value result = zero;
    if (is_left_out) add_multiple(result, factor, over_base());
    add_multiple(result, is_left_out ? T(-1) : factor, sum);
    return result;
  }
};

template <class Inner>
using TruncatedLawOf =
    TruncatedLaw<Work<typename Inner::Scalar>, LawOf<Inner>, Inner::parameter_count>;

}  // namespace countdist::detail
