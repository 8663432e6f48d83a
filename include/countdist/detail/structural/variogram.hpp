#pragma once

// How far a series walks. Its variogram is V(k) = mean((f[t] - f[t-k])^2). A random walk with steps
// of sd s adds k s^2 to it. Noise adds the same at every lag, a stationary process levels off, and
// a season adds nothing at multiples of its period. So from the lag j at which V is lowest,
//
//     s^2 is about the least of the slopes (V(k) - V(j)) / (k - j) to longer lags k.

#include <countdist/detail/gaussian/stage_series.hpp>

namespace countdist::detail {

struct VariogramPoint {
  double lag;
  double value;
};

/// At lags that double from 1 and from each period, up to a quarter of the series. Two cycles of a
/// season may take more of it.
[[gnu::cold]] inline List<VariogramPoint> variogram(const StageSeries& series,
                                                    const std::vector<double>& periods) {
  Vector offset;
  series.shift({}, offset);
  const Vector f = plus_scaled(series.guess, -1, offset);
  const auto steps = static_cast<double>(f.size());
  List<VariogramPoint> points;
  const Vector first_lags = joined({periods.data(), std::ssize(periods)}, filled(1, 1));
  for (const double period : View(first_lags)) {
    // Up to a quarter of the series, or to two periods if a third of it is left for pairs.
    const double longest = std::max(steps / 4, std::min(2 * period, 2 * steps / 3));
    for (double lag = period; lag >= 1 && lag <= longest; lag *= 2) {
      const auto k = static_cast<Index>(std::round(lag));
      double squares = 0;
      double pairs = 0;
      for (Index t = k; t < f.size(); ++t) {
        if (!series.is_observed(t) || !series.is_observed(t - k)) continue;
        squares += std::pow(f[t] - f[t - k], 2);
        ++pairs;
      }
      if (pairs > 0) points.push_back({static_cast<double>(k), squares / pairs});
    }
  }
  return points;
}

/// See SeriesScale::walk.
[[gnu::cold]] inline double walk_sd(const StageSeries& series, const std::vector<double>& periods) {
  // A slope over a shorter span is mostly noise, and is used only if there is no other.
  constexpr double least_span = 4;
  // The least of several slopes falls short. With this factor, the 90% intervals of simulated walks
  // of 40 to 400 steps cover 88% to 90% ten steps ahead.
  constexpr double shortfall = 1.5;

  VariogramPoint lowest{0, infinity};
  double longest = 0;
  const List<VariogramPoint> points = variogram(series, periods);
  for (const VariogramPoint& point : points) {
    if (point.value < lowest.value) lowest = point;
    longest = std::max(longest, point.lag);
  }
  if (longest == lowest.lag) return 0;
  double slope = infinity;
  for (const VariogramPoint& point : points) {
    if (point.lag >= std::min(least_span * lowest.lag, longest))
      slope = std::min(slope, (point.value - lowest.value) / (point.lag - lowest.lag));
  }
  return shortfall * std::sqrt(slope);
}

}  // namespace countdist::detail
