#pragma once

// log Gamma(x) = (x - 1/2) log x - x + log(2 pi) / 2 + stirling_error(x), with its derivatives
// digamma and trigamma.

#include <countdist/detail/math/normal.hpp>
#include <countdist/detail/math/saddle_point.hpp>

namespace countdist::detail {

/// From the first N terms of Stirling's series.
template <std::size_t N>
COUNTDIST_INLINE Jet stirling_jet(double x) {
  const double log_x = std::log(x);
  const double over = 1 / x;
  const Jet error = stirling_sum_jet<N>(over);
  return {(x - 0.5) * log_x - x + log_sqrt_two_pi + error.value, log_x - over / 2 + error.first,
          over + (over * over / 2 + error.second)};
}

/// For any x > 0, by the series at x + k.
[[gnu::noinline]] inline Jet log_gamma_jet(double x) {
  if (!(x > 0 && x < infinity)) return {std::isnan(x) ? x : infinity, 0, 0};
  Jet rising{1, 0, 0};  // x (x + 1) ... (x + k - 1)
  for (; x < stirling_start<double>; x += 1) {
    rising = {rising.value * x, rising.first * x + rising.value,
              rising.second * x + 2 * rising.first};
  }
  const Jet series = stirling_jet<8>(x);
  if (rising.first == 0) return series;
  const double slope = rising.first / rising.value;
  return {series.value - std::log(rising.value), series.first - slope,
          series.second + slope * slope - rising.second / rising.value};
}

/// Remembers log_gamma_jet over a batch. Its arguments repeat there, since most are a shared
/// parameter or that plus a count, and it is most of what a log mass costs.
class GammaMemo {
 public:
  GammaMemo() { arguments_.fill(undefined); }

  COUNTDIST_INLINE Jet operator()(double x) {
    // Large counts seldom repeat, and three terms are exact there.
    if (x > 256 && x < infinity) return stirling_jet<3>(x);
    // Fibonacci hashing.
    const auto slot =
        static_cast<std::size_t>(std::bit_cast<std::uint64_t>(x) * 0x9e3779b97f4a7c15 >> 56);
    if (arguments_[slot] != x) {
      arguments_[slot] = x;
      results_[slot] = log_gamma_jet(x);
    }
    return results_[slot];
  }

 private:
  std::array<double, 256> arguments_;
  std::array<Jet, 256> results_;
};

}  // namespace countdist::detail
