#pragma once

// The links on the log scale, where their tails do not underflow.

#include <countdist/detail/math/transforms.hpp>
#include <countdist/likelihood/links.hpp>

namespace countdist::detail {

inline Jet log_of(const Jet& jet) {
  const double slope = jet.first / jet.value;
  return {std::log(jet.value), slope, jet.second / jet.value - slope * slope};
}

/// The log of the parameter as a function of f.
template <Link L>
Jet log_parameter(L /*link*/, double f) {
  return log_of({L::inverse(f), L::derivative(f), L::second_derivative(f)});
}

inline Jet log_parameter(LogLink /*link*/, double f) { return {f, 1, 0}; }

inline Jet log_parameter(SoftplusLink /*link*/, double f) {
  constexpr double series_below = -20;  // Where exp(2 f) is below the rounding of f.
  if (f > series_below) return log_parameter<SoftplusLink>({}, f);
  // log log(1 + exp(f)) = f - exp(f) / 2, to within exp(2 f).
  const double half = std::exp(f) / 2;
  return {f - half, 1 - half, -half};
}

inline Jet log_parameter(LogitLink /*link*/, double f) {
  const Jet complement = logistic(-f);
  return {-SoftplusLink::inverse(-f), complement.value, -complement.first};
}

inline Jet log_parameter(ProbitLink /*link*/, double f) {
  const double value = normal_logcdf(f);
  if (f == infinity) return {0, 0, 0};
  constexpr double cancels_below = -8;
  constexpr int fraction_terms = 20;
  if (f > cancels_below) {
    const double hazard = std::exp(normal_log_density(f) - value);
    return {value, hazard, -hazard * (hazard + f)};
  }
  // Laplace's continued fraction gives hazard + f without the subtraction.
  double fraction = -f;
  for (int k = fraction_terms; k > 1; --k) fraction = -f + k / fraction;
  const double hazard = -f + 1 / fraction;
  return {value, hazard, -hazard / fraction};
}

/// The log of one minus the parameter, a probability.
template <Link L>
Jet log_complement(L link, double f) {
  if constexpr (std::same_as<L, LogitLink> || std::same_as<L, ProbitLink>) {
    const Jet mirrored = log_parameter(link, -f);
    return {mirrored.value, -mirrored.first, mirrored.second};
  } else {
    return log_of({1 - L::inverse(f), -L::derivative(f), -L::second_derivative(f)});
  }
}

}  // namespace countdist::detail
