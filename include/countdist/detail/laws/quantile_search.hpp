#pragma once

// Searches over the counts: quantiles, which inversion falls back on, and modes.

#include <countdist/detail/errors.hpp>
#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/laws/law.hpp>
#include <countdist/detail/math/normal.hpp>

namespace countdist::detail {

[[noreturn, gnu::noinline]] inline void fail_to_hold(std::string_view function) {
  fail<std::overflow_error>(function, "the result is above 2^63 - 1, the largest count");
}

/// The most masses that one sum takes before it gives up.
inline constexpr Count max_masses = Count{1} << 23;

[[noreturn, gnu::noinline]] inline void fail_as_too_wide(std::string_view function) {
  fail<std::overflow_error>(function,
                            "the masses spread over more than 2^23 counts, too many to sum");
}

/// floor(x), kept within the counts. NaN gives 0.
template <std::floating_point T>
Count clamp_to_count(T x) {
  return x >= T(0x1p63) ? largest_count : x > 0 ? static_cast<Count>(x) : 0;
}

/// a + b for a >= 0, or an error.
inline Count add_counts(std::string_view function, Count a, Count b) {
  if (b > largest_count - a) fail_to_hold(function);
  return a + b;
}

/// What a search learns at one count: whether the answer is at or below it, and about how far off.
struct Probe {
  bool reached = false;
  double distance = 1;
};

/// The first count that `probe` reports as reached. It follows the probe's distances at first,
/// then doubles and bisects, so it ends within about 140 probes.
COUNTDIST_ONE_COPY inline Count first_reached(std::string_view function, Count y,
                                              FunctionRef<Probe(Count)> probe) {
  constexpr int trusted_probes = 10;  // From this probe on, distances are ignored.
  constexpr int probes_before_doubling = 3;
  constexpr int most_growth = 8;  // Of y in one stride, should a distance be wild.
  Count below = -1;
  Count above = -1;
  double least = 1;
  for (int probes = 1;; ++probes) {
    const Probe found = probe(y);
    (found.reached ? above : below) = y;
    if (above >= 0 && above - 1 == below) return above;
    if (below == largest_count) fail_to_hold(function);
    const double wanted =
        probes < trusted_probes && found.distance > least ? found.distance : least;
    const Count stride =
        clamp_to_count(std::min(wanted, most_growth * (static_cast<double>(y) + 1)));
    if (probes >= probes_before_doubling) least *= 2;
    if (above < 0) {
      y += std::min(stride, largest_count - y);
    } else if (stride - 1 < above - 1 - below) {
      y += found.reached ? -stride : stride;
    } else {
      y = below + 1 + (above - 1 - below) / 2;
    }
  }
}

/// A start for a search: Wilson and Hilferty's quantile of the gamma law with the same moments.
inline Count rough_quantile(double mean, double variance, double level) {
  const double ninth = variance / mean / mean / 9;
  const double root = 1 - ninth + normal_quantile(level) * std::sqrt(ninth);
  return clamp_to_count(mean * root * root * root);
}

/// The smallest y whose cdf, rounded to Real, reaches a level in (0, 1): Newton's method on the
/// log of the nearer tail.
template <std::floating_point Real, CountLaw Law>
COUNTDIST_ONE_COPY Count search_quantile(std::string_view function, const Law& law, Real level) {
  const auto p = static_cast<double>(level);
  if constexpr (requires { law.short_quantile(p, p); }) {
    // Wider than the rounding of any walk, so that the result agrees with cdf.
    const double margin = p * std::max(1e-12, static_cast<double>(epsilon<Real>));
    if (const Count y = law.short_quantile(p, margin); y >= 0) return y;
  }
  const double target = p < 0.5 ? std::log(p) : std::log1p(-p);
  return first_reached(function, law.near_quantile(p), [&](Count y) {
    const auto tails = law.tails(y);
    const auto tail = static_cast<double>(p < 0.5 ? tails.logcdf : tails.logsf);
    const double slope = std::exp(static_cast<double>(law.logp(y)) - tail);
    return Probe{narrowed(static_cast<Real>(tails.cdf)) >= level,
                 std::abs(tail - target) / slope + 0.5};
  });
}

}  // namespace countdist::detail
