#pragma once

#include <numbers>

#include <countdist/forecaster.hpp>

#include "structural/common.hpp"

namespace test {

/// Poisson counts at the rates rate(0), rate(1), ... A rate of 0 is a closure.
template <class Rate>
std::vector<Count> poisson_counts(int steps, const Rate& rate, std::uint64_t seed = 1) {
  cd::Rng rng(seed);
  std::vector<Count> y;
  y.reserve(static_cast<std::size_t>(steps));
  for (int t = 0; t < steps; ++t) {
    const double mean = rate(t);
    y.push_back(mean > 0 ? cd::Poisson(mean).sample(rng) : 0);
  }
  return y;
}

inline double weekly_rate(int t) {
  return 60 * std::exp(0.4 * std::sin(2 * std::numbers::pi * t / 7));
}

inline double median(const cd::Prediction& count) {
  return static_cast<double>(count.quantile(0.5));
}

}  // namespace test
