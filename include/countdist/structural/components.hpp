#pragma once

// The components that the library ships. A prior that is left empty gets a default, which
// docs/components.md lists.

#include <numbers>
#include <optional>

#include <countdist/detail/math/dense.hpp>
#include <countdist/detail/structural/waves.hpp>
#include <countdist/structural/component.hpp>

namespace countdist {

/// A random walk from 0.
struct Level {
  std::optional<Prior> sd = {};  ///< Of a step.

  /// See Component.
  static std::string name() { return "level"; }

  /// `level_sd`.
  [[gnu::cold]] std::vector<ComponentParameter> parameters(const SeriesScale& scale) const {
    const double unit = scale.spread / std::sqrt(scale.steps);
    // A longer series shows a walk without the prior's help, and slow swings would pass for one.
    constexpr double short_series = 150;
    const double walk = scale.walk * std::min(1.0, short_series / scale.steps);
    const Prior usual = Prior::normal(walk, 0.5 * std::max(unit, walk));
    return {{"level_sd", sd.value_or(usual).cut(0, detail::infinity)}};
  }

  /// See Component.
  static StateSpace system(std::span<const double> values) {
    return {detail::filled(1, 1), detail::filled(1, 1, 1),
            detail::filled(1, 1, values[0] * values[0]), detail::zeros(1, 1)};
  }
};

/// A line from 0 whose slope changes: slope[t+1] = damping slope[t] + noise.
struct Trend {
  /// Of the slope in the long run. Without damping there is none, and it is that of the noise.
  std::optional<Prior> sd = {};
  /// The steps over which the slope falls to 1 / e. With `damped` false it is not used.
  std::optional<Prior> memory = {};
  /// The line itself returns to 0, this many times more slowly than its slope, so that forecasts
  /// stay within bounds at any horizon. Infinity gives the textbook's damped trend.
  double reach = 2;
  bool damped = true;       ///< Whether the slope returns to 0.
  double initial_sd = 0.1;  ///< Of the first slope, if it is not damped.

  /// See Component.
  static std::string name() { return "trend"; }

  /// `trend_sd`, and `trend_memory` if it is damped.
  [[gnu::cold]] std::vector<ComponentParameter> parameters(const SeriesScale& scale) const {
    const double unit = scale.spread / scale.steps / (damped ? 1 : std::sqrt(scale.steps));
    std::vector<ComponentParameter> list{
        {"trend_sd", sd.value_or(Prior::half_normal(1.2 * unit)).cut(0, detail::infinity)}};
    if (damped)
      list.push_back({"trend_memory",
                      memory.value_or(Prior::fixed(2 * scale.steps)).cut(0, detail::infinity)});
    return list;
  }

  /// See Component.
  StateSpace system(std::span<const double> values) const {
    StateSpace result{detail::zeros(2), detail::identity(2), detail::zeros(2, 2),
                      detail::zeros(2, 2)};
    const double variance = values[0] * values[0];
    result.loading[0] = result.transition(0, 1) = 1;
    if (damped) result.transition(0, 0) = std::exp(-1 / (reach * values[1]));
    result.transition(1, 1) = damped ? std::exp(-1 / values[1]) : 1;
    result.noise_covariance(1, 1) = damped ? -variance * std::expm1(-2 / values[1]) : variance;
    result.initial_covariance(1, 1) = damped ? variance : initial_sd * initial_sd;
    return result;
  }
};

/// A pattern that repeats, as a sum of harmonics. The two coefficients of harmonic k have the prior
/// sd `sd` / k^`decay`, so the data say how smooth the pattern is.
struct Season {
  double period = 0;  ///< In steps; any real number from 2 on.
  /// How many. 0 means all of a whole period up to 200, and else up to 20.
  int harmonics = 0;
  /// How many of the first harmonics drift as random walks. Each adds two states to the filter.
  int drifting = 0;
  std::optional<Prior> sd = {};     ///< Of the first harmonic's coefficients.
  std::optional<Prior> decay = {};  ///< See above.
  std::optional<Prior> drift = {};  ///< The sd of a step of the first harmonic; the others decay.

  /// Like "season_7".
  [[gnu::cold]] std::string name() const {
    return "season_" + detail::to_text(std::round(100 * period) / 100);
  }

  /// NAME_sd, NAME_decay, and NAME_drift if it drifts.
  [[gnu::cold]] std::vector<ComponentParameter> parameters(const SeriesScale& scale) const {
    detail::require(period >= 2 && period < 1e9, "Season", "period", period, "from 2 to 1e9");
    detail::require(harmonics >= 0 && harmonics <= period / 2, "Season", "harmonics", harmonics,
                    "from 0 to half the period");
    detail::require(drifting >= 0, "Season", "drifting", drifting, ">= 0");
    constexpr double short_period = 10;  // Below it, too few harmonics tell of their decay.
    std::vector<ComponentParameter> list{
        {name() + "_sd", sd.value_or(Prior::log_normal(std::log(0.25 * scale.spread), 1.25))
                             .cut(0, detail::infinity)},
        {name() + "_decay",
         decay.value_or(period < short_period ? Prior::fixed(0.5) : Prior::normal(1.4, 0.8))}};
    const double unit = scale.spread / std::sqrt(scale.steps);
    if (drifting > 0)
      list.push_back({name() + "_drift",
                      drift.value_or(Prior::half_normal(0.2 * unit)).cut(0, detail::infinity)});
    return list;
  }

  /// See Component.
  StateSpace system(std::span<const double> values) const {
    const Eigen::Index d = states();
    StateSpace result{detail::zeros(d), detail::zeros(d, d), detail::zeros(d, d),
                      detail::zeros(d, d)};
    result.coefficient_sd.resize(terms() - d);
    double size = 1;
    for (Eigen::Index i = 0; i < terms(); ++i) {
      if (i % 2 == 0) size = std::pow(harmonic(i), -values[1]);
      if (i >= d) {
        result.coefficient_sd[i - d] = size * values[0];
        continue;
      }
      result.loading[i] = i % 2 == 0 ? 1 : 0;
      result.transition(i, i) = std::cos(angle(i));
      if (i % 2 == 1) result.transition(i - 1, i) = std::sin(angle(i));
      if (i % 2 == 1) result.transition(i, i - 1) = -std::sin(angle(i));
      result.initial_covariance(i, i) = std::pow(size * values[0], 2);
      result.noise_covariance(i, i) = std::pow(size * values[2], 2);
    }
    return result;
  }

  /// The cosines and sines of the harmonics that do not drift.
  Eigen::MatrixXd columns(Eigen::Index first, Eigen::Index steps) const {
    return waves_of(*this).columns(first, steps);
  }

 private:
  // Not for a class derived from Season, which may have other columns.
  template <std::same_as<Season> Own>
  [[gnu::cold]] friend detail::Waves waves_of(const Own& season) {
    detail::Waves fixed{season.period};
    for (Eigen::Index i = season.states(); i < season.terms(); i += 2)
      fixed.harmonics.push_back(static_cast<int>(harmonic(i)));
    return fixed;
  }

  // A cosine and a sine for each harmonic. At half the period, the sine is 0 at every step.
  Eigen::Index terms() const {
    const bool whole = period == std::floor(period) && period <= detail::Waves::longest_complete;
    const double count =
        harmonics > 0
            ? harmonics
            : std::floor(whole ? period / 2
                               : std::min<double>(period / 2, detail::Waves::usual_harmonics));
    return static_cast<Eigen::Index>(2 * count) - (2 * count == period ? 1 : 0);
  }

  Eigen::Index states() const { return std::min(2 * Eigen::Index{drifting}, terms()); }
  static double harmonic(Eigen::Index term) {
    return std::floor(static_cast<double>(term) / 2) + 1;
  }

  double angle(Eigen::Index term) const { return 2 * std::numbers::pi * harmonic(term) / period; }
};

/// A stationary autoregression about 0. Its parameters are the partial autocorrelations, which keep
/// it stationary, and the sd of its innovations. For order 1 it is the latent path of fit_ar1.
struct AutoRegression {
  int order = 1;                       ///< The p of AR(p).
  std::optional<Prior> beta1 = {};     ///< The correlation of neighbours.
  std::optional<Prior> sigma = {};     ///< The sd of the innovations.
  std::optional<Prior> partials = {};  ///< Of each later partial autocorrelation.

  /// See Component.
  static std::string name() { return "autoregression"; }

  /// `beta1`, `partial2`, `partial3`, ... and `sigma`.
  [[gnu::cold]] std::vector<ComponentParameter> parameters(const SeriesScale& scale) const {
    detail::require(order >= 1 && order <= 1000, "AutoRegression", "order", order,
                    "from 1 to 1000");
    std::vector<ComponentParameter> list{
        {"beta1", beta1.value_or(Prior::normal(0.7, 0.3)).cut(-1, 1)}};
    for (Eigen::Index k = 2; k <= order; ++k)
      list.push_back(
          {"partial" + detail::to_text(k), partials.value_or(Prior::normal(0, 0.4)).cut(-1, 1)});
    list.push_back(
        {"sigma", sigma.value_or(Prior::half_normal(0.5 * scale.spread)).cut(0, detail::infinity)});
    return list;
  }

  /// See Component.
  StateSpace system(std::span<const double> values) const {
    // Durbin and Levinson's recursion gives the coefficients and the autocorrelations.
    Eigen::VectorXd coefficients = detail::zeros(order);
    Eigen::VectorXd correlations = detail::filled(order + 1, 1);
    double unexplained = 1;
    for (Eigen::Index k = 0; k < order; ++k) {
      const Eigen::VectorXd before = coefficients;
      const double partial = coefficients[k] = values[detail::to_size(k)];
      correlations[k + 1] = partial * unexplained;
      for (Eigen::Index j = 0; j < k; ++j) {
        correlations[k + 1] += before[j] * correlations[k - j];
        coefficients[j] -= partial * before[k - 1 - j];
      }
      unexplained *= (1 - partial) * (1 + partial);
    }

    StateSpace result{detail::zeros(order), detail::zeros(order, order),
                      detail::zeros(order, order), detail::zeros(order, order)};
    const double variance = values.back() * values.back();
    result.loading[0] = 1;
    result.noise_covariance(0, 0) = variance;
    detail::set_row(result.transition, 0, coefficients);
    for (Eigen::Index i = 0; i < order; ++i) {
      if (i > 0) result.transition(i, i - 1) = 1;
      for (Eigen::Index j = 0; j < order; ++j)
        result.initial_covariance(i, j) = variance / unexplained * correlations[std::abs(i - j)];
    }
    return result;
  }
};

}  // namespace countdist
