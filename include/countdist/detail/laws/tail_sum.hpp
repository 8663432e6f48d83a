#pragma once

// A tail of a unimodal law at any size of count, at bounded cost. Masses are summed by their
// ratios while they change quickly. Where they change slowly, Gregory's formula gives
//   f(0) + f(1) + ... = the integral of f from 0 + w[0] f(0) + ... + w[13] f(13).

#include <countdist/detail/errors.hpp>
#include <countdist/detail/laws/law.hpp>

namespace countdist::detail {

/// A real count in two parts, so that nearby points stay distinct where a double would round.
template <std::floating_point T>
struct Point {
  T anchor = 0;
  T offset = 0;

  static Point at(Count y) {
    // A Count has 63 bits, so a multiple of 2^10 fits the 53 of a double.
    const Count low = y >> 53 == 0 ? 0 : y % 1024;
    return {static_cast<T>(y - low), static_cast<T>(low)};
  }
  T value() const { return anchor + offset; }
  Point operator+(T step) const { return {anchor, offset + step}; }
};

/// A law whose mass extends to real counts. ratio(x) is mass(x + 1) / mass(x), and spread(x) is the
/// scale on which the log mass bends.
template <class L, class T>
concept SmoothMass = requires(const L& law, Point<T> y, T x) {
  law.log_mass(y);
  law.ratio(x);
  law.spread(x);
};

/// Gregory's w.
template <std::floating_point T>
inline constexpr auto gregory_weights = [] {
  constexpr std::size_t order = 14;
  std::array<long double, order + 1> series{1};  // of x / log(1 + x)
  std::array<long double, order> difference{1};
  std::array<long double, order> sum{};
  for (std::size_t n = 1; n <= order; ++n) {
    for (std::size_t k = 1; k <= n; ++k) {
      series[n] += (k % 2 == 1 ? 1 : -1) * series[n - k] / static_cast<long double>(k + 1);
    }
    for (std::size_t k = 0; k < order; ++k) sum[k] += series[n] * difference[k];
    for (std::size_t k = order; k-- > 0;) {
      difference[k] = (k > 0 ? difference[k - 1] : 0) - difference[k];
    }
  }
  std::array<T, order> weights{};
  for (std::size_t k = 0; k < order; ++k) weights[k] = static_cast<T>(sum[k]);
  return weights;
}();

/// The 16-point Gauss-Legendre rule on [0, 2], as pairs of nodes 1 - x and 1 + x with their weight.
template <std::floating_point T>
inline constexpr auto legendre_rule = [] {
  const auto pair = [](long double x, long double weight) {
    return std::array{static_cast<T>(1 - x), static_cast<T>(1 + x), static_cast<T>(weight)};
  };
  return std::array{pair(0.0950125098376374401853L, 0.1894506104550684962854L),
                    pair(0.2816035507792589132305L, 0.1826034150449235888668L),
                    pair(0.4580167776572273863424L, 0.1691565193950025381893L),
                    pair(0.6178762444026437484467L, 0.1495959888165767320815L),
                    pair(0.7554044083550030338951L, 0.1246289712555338720525L),
                    pair(0.8656312023878317438805L, 0.0951585116824927848099L),
                    pair(0.9445750230732325760780L, 0.0622535239386478928628L),
                    pair(0.9894009349916499325962L, 0.0271524594117540948518L)};
}();

/// The sum of a law's masses from one count outwards, in units of the first.
template <std::floating_point T, SmoothMass<T> Law>
class TailSum {
 public:
  /// A sum downwards ends at the count `lowest`.
  TailSum(const Law& law, Point<T> start, T direction, T lowest = 0)
      : law_(law),
        start_(start),
        direction_(direction),
        lowest_(lowest),
        log_first_(law.log_mass(start)) {}

  /// NaN if the tail reaches past the largest floating-point number.
  [[gnu::noinline]] T log_sum() const {
    if (log_first_ == -infinity) return log_first_;
    // This far out, the tail is geometric to all the digits that its log can hold.
    if (log_first_ < -1 / std::sqrt(epsilon<T>) * 16) {
      return log_first_ - std::log1p(-std::min(step(start_.value()), 1 - epsilon<T>));
    }
    return log_first_ + std::log(walk(start_, 1));
  }

 private:
  /// No integral goes below this count, as the mass has a singularity near zero.
  static constexpr T least_integrated = 128;

  // Gregory's formula is exact to rounding where the mass changes by under a tenth a step, and
  // bends over at least 25 steps.
  bool is_smooth(T x, T ratio) const {
    return x >= 2 * least_integrated && std::abs(ratio - 1) < T(0.1) && law_.spread(x) >= 25;
  }

  T step(T x) const {
    return direction_ > 0 ? law_.ratio(x) : x <= lowest_ ? 0 : 1 / law_.ratio(x - 1);
  }

  [[gnu::noinline]] T walk(Point<T> from, T term) const {
    constexpr int rest_terms = 32;  // The rest is taken as this many times the next term.
    T sum = 0;
    for (;; from.offset += direction_) {
      const T ratio = step(from.value());
      if (is_smooth(from.value(), ratio)) return sum + integrate(from, term);
      sum += term;
      term *= ratio;
      if (!(term > sum * epsilon<T> / rest_terms)) return sum;
    }
  }

  T log_term(Point<T> at) const { return law_.log_mass(at) - log_first_; }

  [[gnu::cold, gnu::noinline]] T correction(T x, T term, T direction) const {
    T sum = 0;
    for (const T weight : gregory_weights<T>) {
      sum += weight * term;
      term = direction > 0 ? term * law_.ratio(x) : term / law_.ratio(x - 1);
      x += direction;
    }
    return sum;
  }

  T panel(Point<T> from, T width) const {
    const T half = direction_ * width / 2;
    T sum = 0;
    for (const auto& [inner, outer, weight] : legendre_rule<T>) {
      sum += weight *
             (std::exp(log_term(from + half * inner)) + std::exp(log_term(from + half * outer)));
    }
    return sum * width / 2;
  }

  [[gnu::cold, gnu::noinline]] T integrate(Point<T> from, T term) const {
    // A panel spans at most these spreads, a doubling of x, and this fall of the log mass.
    constexpr int most_spreads = 3;
    constexpr T most_fall = 14;
    constexpr T aimed_fall = 12;  // Of a narrowed panel, so that one narrowing is usually enough.
    constexpr T narrowest = T(1) / 64;  // The least factor on the width in one narrowing.
    constexpr int least_width = 8;      // A panel under this is not narrowed.
    constexpr int rest_panels = 4;      // The rest is taken as this many panels at the last mass.
    constexpr T largest_x = std::numeric_limits<T>::max() / 64;
    T sum = correction(from.value(), term, direction_);
    T level = std::log(term);
    for (int panels = 0; direction_ > 0 || from.value() > least_integrated; ++panels) {
      if (panels > 2 * std::numeric_limits<T>::max_exponent) {
        fail<std::overflow_error>("cdf", "the masses are lost in rounding at these parameters");
      }
      const T x = from.value();
      if (x > largest_x) return std::numeric_limits<T>::quiet_NaN();
      if (x < from.anchor / 2 && x < T(0x1p53)) from = {x, 0};
      T width = std::min(most_spreads * law_.spread(x),
                         direction_ > 0 ? x : std::min(x / 2, x - least_integrated));
      T next = 0;
      for (;; width = std::ceil(width * std::max(narrowest, aimed_fall / std::abs(next - level)))) {
        width = std::ceil(width);
        next = log_term(from + direction_ * width);
        if (!(std::abs(next - level) > most_fall) || width < least_width) break;
      }
      sum += panel(from, width);
      from = from + direction_ * width;
      if (!(next >= level || std::exp(next) * width * rest_panels > sum * epsilon<T>)) return sum;
      level = next;
    }
    term = std::exp(level);
    return sum + correction(least_integrated, term, 1) +
           walk({least_integrated - 1, 0}, term * step(least_integrated));
  }

  const Law& law_;
  Point<T> start_;
  T direction_;
  T lowest_;
  T log_first_;
};

}  // namespace countdist::detail
