#pragma once

// The standard normal distribution, on the log scale where tails need it.

#include <numbers>

#include <countdist/detail/config.hpp>

namespace countdist::detail {

inline constexpr double log_sqrt_two_pi = 0.918938533204672741780329736405617639;

inline double normal_log_density(double z) { return -0.5 * z * z - log_sqrt_two_pi; }

inline double normal_cdf(double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2); }

inline double normal_logcdf(double z) {
  if (z > 0) return std::log1p(-normal_cdf(-z));
  if (z > -30) return std::log(normal_cdf(z));
  // erfc underflows near -38. From -30 on, Laplace's continued fraction for the reciprocal of
  // Mills' ratio is exact in ten terms.
  double fraction = -z;
  for (int k = 10; k > 0; --k) fraction = -z + k / fraction;
  return normal_log_density(z) - std::log(fraction);
}

/// The z whose log cdf is `log_p`.
inline double normal_quantile_of_log(double log_p) {
  if (log_p == -infinity) return -infinity;
  if (log_p > -std::numbers::ln2) return -normal_quantile_of_log(std::log(-std::expm1(log_p)));
  // Abramowitz and Stegun 26.2.22 is good to 3e-3, and each Halley step cubes the error.
  const double t = std::sqrt(-2 * log_p);
  double z = (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t)) - t;
  constexpr double far_out = 1e4;  // Beyond it, log cdf = log density - log |z| is exact.
  if (t > far_out) return -std::sqrt(t * t - 2 * (std::log(t) + log_sqrt_two_pi));
  for (int step = 0; step < 2; ++step) {
    const double log_cdf = normal_logcdf(z);
    const double slope = std::exp(normal_log_density(z) - log_cdf);
    const double newton = (log_cdf - log_p) / slope;
    z -= newton / (1 + 0.5 * newton * (z + slope));
  }
  return z;
}

inline double normal_quantile(double p) {
  return p > 0.5 ? -normal_quantile_of_log(std::log1p(-p)) : normal_quantile_of_log(std::log(p));
}

}  // namespace countdist::detail
