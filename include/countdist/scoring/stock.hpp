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
  // A Prediction's tails are integrals, which have fewer digits than a law's and cost far more.
  constexpr double tolerance = requires { law_of(demand); } ? 1e-10 : 1e-6;
  constexpr double least_share = 1e-3;  // Of the mean, for a shortage that keeps that tolerance.
  const auto mean = static_cast<double>(demand.mean());
  if (static_cast<double>(held) <= mean) {
    const auto below = [&](Count k) { return static_cast<double>(demand.cdf(k)); };
    const Count first = std::min(demand.quantile(tolerance * least_share), held);
    return mean - static_cast<double>(held) + detail::monotone_sum(below, first, held, tolerance);
  }
  const auto above = [&](Count k) { return static_cast<double>(demand.sf(k)); };
  // E Y less the sum of P(Y > k) over k < s has the fewest terms, but cancels if it is small.
  const double each = tolerance * least_share * mean / static_cast<double>(held);
  constexpr Count few = 4096;  // At worst, that sum evaluates every term.
  if (held <= few) {
    const double rest = mean - detail::monotone_sum(above, 0, held, each);
    if (rest > least_share * mean) return rest;
  }
  // Else in ranges that double, as a tail may be long. Nothing cancels, however small the sum is.
  double shortage = 0;
  for (Count first = held, width = 4; first < detail::largest_count / 2;
       first += width, width *= 2) {
    const double highest = above(first);
    if (highest * static_cast<double>(width) <= tolerance * shortage) break;
    // A far range adds little, so it needs fewer digits of its own.
    const double scale = std::max(highest, shortage / static_cast<double>(width));
    shortage += detail::monotone_sum(above, first, first + width, tolerance * scale);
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
