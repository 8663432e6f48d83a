#pragma once

// What Boost.Math asks of a distribution beyond its members: quantiles from the upper tail, and
// E[((Y - mean) / sd)^k] as a sum over the counts.

#include <countdist/detail/laws/quantile_search.hpp>

namespace countdist::detail {

/// The smallest y with P(Y > y) <= tail, however small that is.
template <Distribution D>
Count upper_quantile(const D& d, double tail) {
  require(tail >= 0 && tail <= 1, "quantile", "the complement's level", tail, "in [0, 1]");
  if (tail == 0 || tail >= 0.5) return d.quantile(1 - tail);
  const auto level = static_cast<typename D::Scalar>(tail);
  return first_reached("quantile", d.quantile(1 - std::max(tail, 1e-6)), [&](Count y) {
    return Probe{level > 0 ? d.sf(y) <= level : d.logsf(y) <= std::log(tail)};
  });
}

template <Distribution D>
double standard_moment(std::string_view function, const D& d, int order) {
  constexpr double negligible = 1e-30;
  constexpr Count most_terms = Count{1} << 26;  // A few seconds.
  const auto centre = static_cast<double>(d.mean());
  const double sd = std::sqrt(static_cast<double>(d.variance()));
  require(sd > 0 && sd < infinity, function, "the standard deviation", sd, "finite and > 0");
  const Count first = d.quantile(negligible);
  const Count last = upper_quantile(d, negligible * std::min(sd * sd, 1.0) + 1e-300);
  if (last - first > most_terms)
    fail<std::overflow_error>(function,
                              "the masses spread over more than 2^26 counts, too many to sum");
  double sum = 0;
  for (Count y = first; y <= last; ++y)
    sum += static_cast<double>(d.pmf(y)) * std::pow((static_cast<double>(y) - centre) / sd, order);
  return sum;
}

}  // namespace countdist::detail
