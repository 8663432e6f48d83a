#pragma once

#include <countdist/core/concepts.hpp>
#include <countdist/detail/checks.hpp>
#include <countdist/detail/count_argument.hpp>

namespace countdist {

/// The counts from `lower` to `upper`, both included.
struct Interval {
  Count lower = 0;  ///< The least count in it.
  Count upper = 0;  ///< The greatest.
};

/// The central interval that holds at least the probability `level`.
template <Predictive P>
Interval interval(const P& predictive, double level) {
  detail::check_probability("interval", "level", level);
  // Rounded, because (1 - 0.95) / 2 exceeds 0.025, which would skip a draw that lies exactly there.
  constexpr double digits = 1e14;
  constexpr double highest = 0.999999;  // A smaller tail would lose its own digits.
  const double tail =
      level > highest ? (1 - level) / 2 : std::round((1 - level) * (digits / 2)) / digits;
  return {predictive.quantile(tail), predictive.quantile(1 - tail)};
}

/// The pinball loss of a forecast of the `level` quantile. Lower is better.
inline double quantile_loss(detail::CountArgument forecast, detail::CountArgument observed,
                            double level) {
  const Count quantile = forecast.whole("quantile_loss", "quantile");
  const Count y = observed.whole("quantile_loss");
  detail::check_probability("quantile_loss", "level", level);
  detail::require(quantile >= 0, "quantile_loss", "quantile", quantile, ">= 0");
  detail::require(y >= 0, "quantile_loss", "y", y, ">= 0");
  const auto error = static_cast<double>(y - quantile);
  return std::max(level * error, (level - 1) * error);
}

}  // namespace countdist
