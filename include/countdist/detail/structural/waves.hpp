#pragma once

// Some harmonics k of a season: the columns cos(2 pi k t / period) and sin(2 pi k t / period).

#include <numbers>

#include <countdist/detail/config.hpp>

namespace countdist::detail {

struct Waves {
  // By default, a whole period up to this has all its harmonics, as a week of hours does. Any other
  // has at most the usual number.
  static constexpr int longest_complete = 200;
  static constexpr int usual_harmonics = 20;

  double period = 0;
  std::vector<int> harmonics = {};  ///< Ascending.

  /// At half the period, the sine is 0 at every step.
  Index terms() const {
    return 2 * std::ssize(harmonics) -
           (!harmonics.empty() && harmonics.back() == period / 2 ? 1 : 0);
  }

  /// Cosines and sines in turn. Each harmonic is the one before, rotated by the first.
  Matrix columns(Index first, Index steps) const {
    Matrix result(steps, terms());
    const bool repeats =
        period == std::floor(period) && period >= 1 && period < static_cast<double>(steps);
    const Index cycle = repeats ? static_cast<Index>(period) : steps;
    for (Index t = 0; t < cycle; ++t) {
      const double angle =
          2 * std::numbers::pi * std::fmod(static_cast<double>(first + t), period) / period;
      const double turn_x = std::cos(angle);
      const double turn_y = std::sin(angle);
      double x = 1;
      double y = 0;
      int k = 0;
      for (Index i = 0; i < result.cols(); ++i) {
        for (; k < harmonics[to_size(i / 2)]; ++k)
          y = std::exchange(x, x * turn_x - y * turn_y) * turn_y + y * turn_x;
        result(t, i) = i % 2 == 0 ? x : y;
      }
    }
    for (Index i = 0; i < result.cols(); ++i) {
      for (Index t = cycle; t < steps; ++t) result(t, i) = result(t - cycle, i);
    }
    return result;
  }

  /// A component that has this function can be stored without its type.
  friend Waves waves_of(const Waves& component) { return component; }
};

}  // namespace countdist::detail
