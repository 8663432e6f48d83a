#pragma once

// The forecaster's own components, and its default priors. docs/forecaster_method.md lists those,
// and says how they were chosen.

#include <countdist/forecaster/options.hpp>
#include <countdist/structural/components.hpp>

namespace countdist::detail {

/// The size of things in one series, on the latent scale. No single count moves it much.
/// The defaults are for a stage that has no count.
struct PathScale {
  double count = 1;  ///< A typical positive one.
  double centre = 0;
  double unit = 1;      ///< A change that multiplies the rate by about e.
  double spread = 0.2;  ///< About the sd of the latent values.
  double jitter = 0.1;  ///< About the sd of what is new in a count.
};

/// The prior of a standard deviation, which may well be 20 times more or less than `typical`.
inline Prior around(double typical) { return Prior::log_normal(std::log(typical), 1.5); }

/// Harmonics whose coefficients drift. Harmonic k starts with the sd `sd` / k^`decay`, and takes
/// steps of `drift` / k^(`decay` / 2): a season's details change more, for their size.
struct DriftingSeason {
  double period;
  std::vector<int> harmonics;
  PathScale scale;

  /// Leaves out the frequencies that shorter periods have, as a week of hours has the day's.
  DriftingSeason(double own, const std::vector<double>& all, PathScale sizes)
      : period(own), scale(sizes) {
    for (int k = 1; k <= highest_harmonic(period); ++k) {
      const auto has_it = [&](double other) {
        const double same = k * other / period;
        return other < period && same == std::floor(same) && same <= highest_harmonic(other);
      };
      if (std::none_of(all.begin(), all.end(), has_it)) harmonics.push_back(k);
    }
  }

  /// Whether it has all harmonics, so that each step of the cycle can have a value of its own.
  static bool is_complete(double period) { return period == std::floor(period) && period <= 200; }
  static double highest_harmonic(double period) {
    return std::floor(is_complete(period) ? period / 2 : std::min(period / 2, 20.0));
  }

  std::string name() const { return Season{period}.name(); }

  std::vector<ComponentParameter> parameters(const SeriesScale& /*scale*/) const {
    // Over one cycle it drifts about a sixth of the jitter, however long the cycle is.
    return {{name() + "_sd", around(0.8 * scale.spread)},
            {name() + "_decay", Prior::normal(period < 10 ? 0.5 : 1.5, 0.5)},
            {name() + "_drift", around(scale.jitter / 6 / std::sqrt(period))}};
  }

  StateSpace system(std::span<const double> values) const {
    StateSpace result{.coefficient_sd = Vector(terms()), .coefficient_drift = Vector(terms())};
    double size = 1;
    for (Index i = 0; i < terms(); ++i) {
      if (i % 2 == 0) size = std::pow(harmonics[to_size(i / 2)], -values[1]);
      result.coefficient_sd[i] = size * values[0];
      result.coefficient_drift[i] = std::sqrt(size) * values[2];
    }
    return result;
  }

  /// Cosines and sines in turn. Each harmonic is the one before, rotated by the first.
  Matrix columns(Index first, Index steps) const {
    Matrix result(steps, terms());
    for (Index t = 0; t < steps; ++t) {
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
    return result;
  }

  /// At half the period, the sine is 0 at every step.
  Index terms() const {
    return 2 * std::ssize(harmonics) - (2 * harmonics.back() == period ? 1 : 0);
  }
};

/// The parameters of the white noise, which has no states. See PathModel::white_variance.
struct WhiteNoise {
  PathScale scale;

  static std::string name() { return "noise"; }
  std::vector<ComponentParameter> parameters(const SeriesScale& /*scale*/) const {
    return {{"noise_sd", around(0.3 * scale.jitter)}, {"noise_dispersion", around(0.3)}};
  }
  static StateSpace system(std::span<const double> /*values*/) { return {}; }
};

[[gnu::cold]] inline Components default_components(const PathScale& scale) {
  return {AutoRegression{.beta1 = Prior::normal(0.6, 0.3), .sigma = around(0.4 * scale.jitter)},
          Level{.sd = around(0.07 * scale.jitter)},
          Trend{.sd = around(0.01 * scale.jitter),
                .memory = Prior::log_normal(std::log(50), 1),
                .reach = infinity}};
}

}  // namespace countdist::detail
