#pragma once

// Importance weights: how good they are, and equally weighted draws from them.

#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/random/uniform.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist::detail {

/// exp(power * log_weights), scaled so that the largest is 1; all 0 if none is positive.
inline Vector relative_weights(Vector log_weights, double power = 1) {
  const double top = largest(log_weights);
  for (double& value : MutableView(log_weights)) {
    value = power * (value - top);
    value = value > -infinity ? value : -infinity;  // Also in place of NaN.
  }
  exponentiate(log_weights);
  return log_weights;
}

/// Kish's effective sample size, (sum w)^2 / sum w^2.
inline double effective_size(const Vector& weights) {
  const double total = sum(weights);
  return total > 0 ? total * total / dot(weights, weights) : 0;
}

/// Hill's (1975) estimate of the extreme value index of the weights: the mean log ratio of the
/// largest to the next one. Their variance is finite below 1/2.
inline double hill_estimate(Vector log_weights) {
  const auto size = static_cast<double>(log_weights.size());
  // As many as Pareto smoothed importance sampling takes (Vehtari et al., 2024).
  const auto tail = static_cast<Index>(std::min(size / 5, 3 * std::sqrt(size)));
  if (tail == 0) return infinity;
  const MutableView sorted(log_weights);
  double* const next = sorted.end() - tail - 1;
  std::nth_element(sorted.begin(), next, sorted.end());
  return *next == -infinity ? infinity : mean(sorted.tail(tail)) - *next;
}

/// Systematic resampling: `count` indices in rising order. Some weight must be positive.
inline void resample(const Vector& weights, Index count, Rng& rng, List<Index>& chosen) {
  Index last = weights.size() - 1;
  while (last > 0 && weights[last] == 0) --last;
  const double density = static_cast<double>(count) / sum(weights);
  // Each index marks the first place that it could take, and the marks are then carried forward. A
  // loop over its places would end at a branch that cannot be predicted.
  chosen.assign(count + 1, 0);
  double places = uniform(rng);
  for (Index i = 0; i < last; ++i) {
    places += weights[i] * density;
    chosen[std::min(static_cast<Index>(places), count)] = i + 1;
  }
  chosen.pop_back();
  Index latest = 0;
  for (Index& index : chosen) index = latest = std::max(latest, index);
}

inline List<Index> resample(const Vector& weights, Index count, Rng& rng) {
  List<Index> chosen;
  resample(weights, count, rng, chosen);
  return chosen;
}

}  // namespace countdist::detail
