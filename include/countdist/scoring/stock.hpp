#pragma once

// What a stock s does for a demand Y. Its expected shortage is
//
//   E max(Y - s, 0) = sum of P(Y > k) over k >= s = E Y - s + sum of P(Y <= k) over k < s

#include <countdist/core/concepts.hpp>
#include <countdist/detail/checks.hpp>
#include <countdist/detail/count_argument.hpp>
#include <countdist/detail/laws/quantile_search.hpp>
#include <countdist/detail/scoring/monotone_sum.hpp>

namespace countdist {

/// The mean number of units by which demand exceeds the stock.
template <Predictive P>
double expected_shortage(const P& demand, detail::CountArgument stock) {
  const Count held = stock.whole("expected_shortage");
  detail::require(held >= 0, "expected_shortage", "stock", held, ">= 0");
  constexpr double tolerance = 1e-10;
  const auto mean = static_cast<double>(demand.mean());
  if (static_cast<double>(held) <= mean) {
    const auto below = [&](Count k) { return static_cast<double>(demand.cdf(k)); };
    const Count first = std::min(demand.quantile(tolerance * 1e-3), held);
    return mean - static_cast<double>(held) + detail::monotone_sum(below, first, held, tolerance);
  }
  // In ranges that double, as a tail may be long. Nothing cancels, however small the shortage is.
  const auto above = [&](Count k) { return static_cast<double>(demand.sf(k)); };
  double shortage = 0;
  for (Count first = held, width = 4; first < detail::largest_count / 2;
       first += width, width *= 2) {
    const double highest = above(first);
    if (highest * static_cast<double>(width) <= tolerance * shortage) break;
    shortage += detail::monotone_sum(above, first, first + width, tolerance * highest);
  }
  return shortage;
}

/// The least stock that is expected to serve this share of the units in demand.
template <Predictive P>
Count stock_for_fill_rate(const P& demand, double fill_rate) {
  constexpr std::string_view function = "stock_for_fill_rate";
  detail::check_probability(function, "fill_rate", fill_rate);
  if (fill_rate == 1) return demand.quantile(1.0);
  const double allowed = (1 - fill_rate) * static_cast<double>(demand.mean());
  detail::require(std::isfinite(allowed), function, "the mean demand", allowed, "finite");
  // Newton's method, as one more unit lowers the shortage by the chance that it sells.
  return detail::first_reached(function, demand.quantile(fill_rate), [&](Count stock) {
    const double excess = expected_shortage(demand, stock) - allowed;
    return detail::Probe{excess <= 0, std::abs(excess) / static_cast<double>(demand.sf(stock))};
  });
}

}  // namespace countdist
