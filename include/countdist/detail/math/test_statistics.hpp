#pragma once

// Tails of the distributions of test statistics. Boost.Math has the chi-square's, but using it
// doubles the time to compile a program that only fits a distribution.

#include <numbers>

#include <countdist/detail/math/saddle_point.hpp>

namespace countdist::detail {

struct ChiSquareTails {
  double lower;
  double upper;
};

/// Sums the smaller tail in the terms x^a exp(-x) / a!, which are Poisson masses where a is whole.
inline ChiSquareTails chi_square_tails(double statistic, Count degrees_of_freedom) {
  if (statistic == 0) return {0, 1};
  if (statistic == infinity) return {1, 0};
  const double x = statistic / 2;
  double a = static_cast<double>(degrees_of_freedom) / 2;
  double term =
      std::exp(-deviance(a, x, x - a) - stirling_error(a)) / std::sqrt(2 * std::numbers::pi * a);
  double sum = 0;
  if (x < a) {
    for (; term > 1e-17 * sum; term *= x / ++a) sum += term;
    return {sum, 1 - sum};
  }
  while (a >= 1 && term > 1e-17 * sum) {
    term *= a-- / x;
    sum += term;
  }
  if (degrees_of_freedom % 2 == 1) sum += std::erfc(std::sqrt(x));
  return {1 - sum, sum};
}

/// The chance that `size` independent uniforms stray from their cdf by more than `distance`:
/// Kolmogorov's limit 2 sum of (-1)^(k-1) exp(-2 k^2 x^2), with Stephens's (1970) correction for
/// small samples.
inline double kolmogorov_sf(double distance, Index size) {
  const double root = std::sqrt(static_cast<double>(size));
  const double x = distance * (root + 0.12 + 0.11 / root);
  constexpr double least_x = 0.15;  // Below it, the chance rounds to 1.
  constexpr int terms = 40;         // Enough from there on.
  if (x < least_x) return 1;
  double sum = 0;
  for (int k = terms; k > 0; --k) sum = std::exp(-2 * k * k * x * x) - sum;
  return std::min(2 * sum, 1.0);
}

}  // namespace countdist::detail
