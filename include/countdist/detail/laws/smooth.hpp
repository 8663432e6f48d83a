#pragma once

// The tails and masses of a law that gives log_mass(x) at real x, its moments, and the recurrence
//   P(x + 1) = P(x) ratio(x).
// A "walk" adds masses from 0 by that recurrence. Where it would be long, TailSum is used.

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/laws/quantile_search.hpp>
#include <countdist/detail/laws/tail_sum.hpp>

namespace countdist::detail {

/// Here and in the laws, noinline and cold mark long functions with many callers: each copy would
/// add to every user's compile time.
template <class Law, class T>
struct SmoothLaw {
  using Real = Plain<T>;

  T logp(Count y) const { return self().log_mass(Point<Real>::at(y)); }

  /// logp(y + steps), where that may be past the largest Count.
  COUNTDIST_ONE_COPY double logp_after(Count y, double steps) const {
    return static_cast<double>(self().log_mass(Point<Real>::at(y) + steps));
  }

  Real log_total() const { return 0; }

  /// P(Y <= y) where a short walk from 0 finds it; else 0.
  COUNTDIST_ONE_COPY T short_cdf(Count y) const
    requires std::floating_point<T>
  {
    const T sum = y >= 0 && y < longest_walk ? walk(y, largest_sum).sum : 0;
    return sum < largest_sum ? snapped(sum) : 0;
  }

  /// The quantile, where such a walk clears the level by the margin on both sides; else -1.
  Count short_quantile(T level, T margin) const
    requires std::floating_point<T>
  {
    if (!(self().mean() < longest_walk)) return -1;
    const Walk end = walk(longest_walk, level - margin);
    return end.sum > level + margin ? end.y : -1;
  }

  Tails<T> tails(Count y) const
    requires std::floating_point<T>
  {
    return tails(y, [this](Count end) { return summed(end); });
  }

  /// For a large y, at_end gives the tail at the outer end of y's block, and the masses from there
  /// to y are added. So the counts of a block can share one long sum. Single and array calls
  /// run one compiled copy, as two could round differently.
  COUNTDIST_ONE_COPY Tails<T> tails(Count y, FunctionRef<Tails<T>(Count)> at_end) const {
    if (const T sum = short_cdf(y); sum > 0) return Tails<T>::from_cdf(sum);
    constexpr Count exact_counts = Count{1} << 52;  // Below it, a double holds every count.
    if (y < longest_walk || y >= exact_counts) return summed(y);
    const Law law = self();
    const bool is_lower = static_cast<T>(y) < narrowed(law.mean());
    const Count end = is_lower ? y - y % block : y - y % block + block - 1;
    const T start = logp(end) - law.log_total();
    if (!(start > SmoothLaw::lowest_start)) return summed(y);
    T mass = std::exp(start);
    T sum = is_lower ? at_end(end).cdf : at_end(end).sf;
    for (Count k = end; k < y; ++k) sum += mass *= law.ratio(static_cast<T>(k));
    for (Count k = end; k > y; --k)
      sum += std::exchange(mass, mass * (1 / law.ratio(static_cast<T>(k - 1))));
    if (!(sum < largest_sum)) return summed(y);
    const auto found = Tails<T>::from_cdf(snapped(sum));
    return is_lower ? found : found.mirrored();
  }

  /// The smaller tail is summed outwards from y, and the other is its complement.
  COUNTDIST_ONE_COPY Tails<T> summed(Count y) const
    requires std::floating_point<T>
  {
    using Sum = TailSum<T, Law>;
    const Law& law = self();
    if (law.last() >= 0 && y >= law.last()) return Tails<T>::above_support();
    const auto x = static_cast<T>(y);
    const auto at = Point<T>::at(y);
    const auto log_tail = [&, log_total = law.log_total()](bool lower) {
      // Only a sum downwards treats the end of the support exactly.
      if constexpr (HasTrials<Law>) {
        if (!lower) return Sum(law.of_failures(), Point<T>::at(law.trials - y - 1), -1).log_sum();
      }
      return (lower ? Sum(law, at, -1) : Sum(law, at + 1, 1)).log_sum() - log_total;
    };
    // A short lower tail is the cheaper one to sum, so it is preferred while it may be under 0.9.
    const T mean = law.mean();
    bool is_lower = y < longest_walk ? x + 1 <= mean + std::min(mean, std::sqrt(law.variance()))
                                     : law.ratio(x) > 1;
    T smaller = log_tail(is_lower);
    if (!(smaller < log_largest_sum)) {
      is_lower = !is_lower;
      smaller = log_tail(is_lower);
    }
    constexpr double log_nearly_all = -1e-4;  // The complement of such a tail has lost four digits.
    if (smaller < T(log_nearly_all))
      return is_lower ? Tails<T>::from_lower(smaller) : Tails<T>::from_upper(smaller);
    // The upper tail reaches past the largest T, so it is taken as P(Y > 0) - P(0 < Y <= y).
    const T positive = std::log(-std::expm1(law.logp(0)));
    const T between = y == 0 ? T(-infinity) : Sum(law, at, -1, 1).log_sum();
    return Tails<T>::from_upper(positive + std::log1p(-std::exp(between - positive)));
  }

  /// With an autodiff scalar every term carries derivatives, so they are added one by one.
  Tails<T> tails(Count y) const {
    if (self().last() >= 0 && y >= self().last()) return Tails<T>::above_support();
    const auto log_tail = [this](Count k, Count step) {
      T sum = logp(k);
      for (Count terms = 0; k + step >= 0; ++terms) {
        const T term = logp(k += step);
        if (!(term > sum + log_negligible)) break;
        if (terms == max_masses)
          fail<std::overflow_error>("cdf", "the tail is too long to sum with its derivatives");
        sum = log_add(sum, term);
      }
      return T(sum - self().log_total());
    };
    if (y < longest_walk || static_cast<Real>(y) < self().mean()) {
      const T lower = log_tail(y, -1);
      constexpr double log_largest_lower = -1e-3;  // Its complement has lost three digits.
      if (lower < log_largest_lower) return Tails<T>::from_lower(lower);
    }
    return Tails<T>::from_upper(log_tail(y + 1, 1));
  }

  void masses(Count first, std::span<double> out) const {
    const Law law = self();  // A copy cannot alias `out`, so its terms leave the loop.
    const Real log_total = law.log_total();
    Real mass = 0;
    for (; !out.empty() && !(mass > near_underflow); out = out.subspan(1), ++first) {
      mass = std::exp(logp(first) - log_total);
      out[0] = static_cast<double>(mass);
    }
    auto x = static_cast<Real>(first - 1);
    for (double& next : out) {
      mass *= law.ratio(x++);
      next = static_cast<double>(mass);
    }
  }

  Count near_quantile(double level) const {
    return rough_quantile(static_cast<double>(self().mean()),
                          static_cast<double>(self().variance()), level);
  }

  double table_width() const {
    return table_sds * std::sqrt(static_cast<double>(self().variance()));
  }

  /// The lowest log mass that a walk starts from. Its rounding passes to every term.
  static constexpr int lowest_start = -32;
  /// This many masses cost a small part of a long sum.
  static constexpr Count block = 64;

 private:
  /// Beyond this, a sum outwards from y has fewer terms.
  static constexpr Count longest_walk = 256;

  /// A term this far below the log of a sum changes no digit of it.
  static constexpr int log_negligible = -45;

  /// The complement of a larger tail has lost a digit.
  static constexpr auto largest_sum = static_cast<Real>(0.9);
  static constexpr auto log_largest_sum = static_cast<Real>(-0.1);

  struct Walk {
    Count y = 0;
    T sum = 0;
  };

  // Adds the masses from 0 to `last`, or until they reach `enough`.
  Walk walk(Count last, T enough) const {
    const Law law = self();
    const T start = logp(0) - law.log_total();
    if (!(start > Law::lowest_start)) return {};
    T mass = std::exp(start);
    Walk at{0, mass};
    for (T x = 0; at.y < last && at.sum < enough; ++at.y, ++x) {
      mass *= law.ratio(x);
      at.sum += mass;
    }
    return at;
  }

  const Law& self() const { return static_cast<const Law&>(*this); }
};

}  // namespace countdist::detail
