#pragma once

#include <countdist/core/concepts.hpp>
#include <countdist/detail/count_argument.hpp>
#include <countdist/detail/scoring/monotone_sum.hpp>

namespace countdist {

namespace detail {

/// The masses from `first` on, up to a common factor. The library's own laws have a recurrence.
template <Predictive P>
void write_masses(const P& predictive, Count first, std::span<double> masses) {
  if constexpr (requires { law_of(predictive); }) {
    constexpr std::size_t run = 1024;  // The recurrence restarts before its rounding adds up.
    for (std::size_t i = 0; i < masses.size(); i += run) {
      const std::span<double> part = masses.subspan(i, std::min(run, masses.size() - i));
      law_of(predictive).masses(first + static_cast<Count>(i), part);
    }
  } else {
    for (double& mass : masses) mass = std::exp(static_cast<double>(predictive.logp(first++)));
  }
}

}  // namespace detail

/// The continuous ranked probability score: the sum over k of (cdf(k) - [y <= k])^2, in counts.
/// Lower is better. Terms within 1e-12 of 0 or 1 are taken as that.
template <Predictive P>
double crps(const P& predictive, detail::CountArgument observed) {
  const Count y = observed.whole("crps");
  detail::require(y >= 0, "crps", "y", y, ">= 0");
  if constexpr (requires { predictive.crps(y); }) {
    return predictive.crps(y);
  } else {
    constexpr double negligible = 1e-12;
    const Count first = predictive.quantile(negligible);
    constexpr double negligible_above = 1e-7;  // Above y the terms are sf^2.
    Count last = predictive.quantile(1 - negligible_above);
    if (y > last) last = predictive.quantile(1 - negligible);
    const Count turn = std::clamp(y, first, last);
    auto score = static_cast<double>(std::max(y, turn) - std::min(y, turn));

    constexpr Count widest_table = 1 << 20;
    if (last - first > widest_table) {
      constexpr double tolerance = 1e-11;
      const auto below = [&](Count k) {
        return std::pow(static_cast<double>(predictive.cdf(k)), 2);
      };
      const auto above = [&](Count k) {
        return std::pow(static_cast<double>(predictive.sf(k)), 2);
      };
      return score + detail::monotone_sum(below, first, turn, tolerance) +
             detail::monotone_sum(above, turn, last, tolerance);
    }

    // Masses cost less than cdfs. They may not sum to 1, so they are scaled to the last cdf.
    std::vector<double> cumulative(detail::to_size(last - first + 1));
    detail::write_masses(predictive, first, cumulative);
    double total = 0;
    for (double& mass : cumulative) mass = total += mass;
    const double unit = static_cast<double>(predictive.cdf(last)) / total;
    Count k = first;
    for (const double mass : cumulative) score += std::pow(mass * unit - (k++ < turn ? 0 : 1), 2);
    return score;
  }
}

}  // namespace countdist
