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
  double steps = 1;     ///< The length of the series.
};

/// What a path stands for.
enum class PathRole {
  series,
  common,  ///< What the items of an inventory do together.
  item,    ///< One item's departure from that, which leaves it the trend and the seasons' details.
};

/// The prior of a standard deviation, which may well be 20 times more or less than `typical`.
inline Prior around(double typical) {
  constexpr double log_sd = 1.5;  // exp(2 log_sd) = 20
  return Prior::log_normal(std::log(typical), log_sd);
}

/// Harmonics whose coefficients drift. One of rank k starts with the sd `sd` / k^`decay`, and takes
/// steps of `drift` / k^(`decay` / 2): a season's details change more, for their size. The rank is
/// the number of waves in a cycle. In a week of hours it is that in a day, and at least 1, since
/// the week mostly changes the shape of the day.
struct DriftingSeason : Waves {
  // Each harmonic costs two states, so an item of an inventory has lower limits than those of
  // Waves.
  static constexpr int item_cycle = 24;
  static constexpr int item_harmonics = 3;

  PathScale scale;
  bool has_decay = true;  ///< As a free parameter, which an item with three harmonics does without.
  double inner_cycles = 1;  ///< How often the next shorter period fits into a complete one.

  /// Leaves out the frequencies that shorter periods have, as a week of hours has the day's.
  [[gnu::cold]] DriftingSeason(double own, const std::vector<double>& all, PathScale sizes,
                               PathRole role)
      : Waves{own}, scale(sizes) {
    double inner = 0;
    for (const double other : all) {
      if (other < period && std::fmod(period, other) == 0) inner = std::max(inner, other);
    }
    if (inner > 0 && is_complete(period, role)) inner_cycles = period / inner;
    for (int k = 1; k <= highest_harmonic(period, role); ++k) {
      const auto has_it = [&](double other) {
        const double same = k * other / period;
        return other < period && same == std::floor(same) && same <= highest_harmonic(other, role);
      };
      if (std::count_if(all.begin(), all.end(), has_it) == 0) harmonics.push_back(k);
    }
    has_decay = role != PathRole::item || std::ssize(harmonics) > item_harmonics;
  }

  static double highest_harmonic(double period, PathRole role) {
    const double most = role == PathRole::item ? item_harmonics : usual_harmonics;
    return std::floor(is_complete(period, role) ? period / 2 : std::min(period / 2, most));
  }

  /// Whether it has all harmonics, so that each step of the cycle can have a value of its own.
  static bool is_complete(double period, PathRole role) {
    return period == std::floor(period) &&
           period <= (role == PathRole::item ? item_cycle : longest_complete);
  }

  // Among its parameters.
  static constexpr Index sd_place = 0;
  static constexpr Index drift_place = 2;

  std::string name() const { return Season{period}.name(); }

  [[gnu::cold]] std::vector<ComponentParameter> parameters(const SeriesScale& /*scale*/) const {
    constexpr double cycle_drifts = 6;  // In a jitter, however long the cycle is.
    const double drift = scale.jitter / cycle_drifts / std::sqrt(period);
    // The slow waves of a long season could mimic a trend by drifting fast, so that is less free.
    constexpr double long_period = 30;
    constexpr double narrow = 0.7;  // The sd of its log, which is about half the usual one.
    const Prior drift_prior =
        period > long_period ? Prior::log_normal(std::log(drift), narrow) : around(drift);
    constexpr double short_period = 10;  // Below it, the harmonics are more alike in size.
    const double decay = period < short_period ? 0.5 : 1.5;
    return {{name() + "_sd", around(0.8 * scale.spread)},
            {name() + "_decay", has_decay ? Prior::normal(decay, 0.5) : Prior::fixed(decay)},
            {name() + "_drift", drift_prior}};
  }

  StateSpace system(std::span<const double> values) const {
    StateSpace result{.coefficient_sd = Vector(terms()), .coefficient_drift = Vector(terms())};
    double size = 1;
    for (Index i = 0; i < terms(); ++i) {
      const double rank = std::max(harmonics[to_size(i / 2)] / inner_cycles, 1.0);
      if (i % 2 == 0) size = std::pow(rank, -values[1]);
      result.coefficient_sd[i] = size * values[0];
      result.coefficient_drift[i] = std::sqrt(size) * values[2];
    }
    return result;
  }
};

/// The share of a surge that is left after each step, so that it halves in three.
inline constexpr double surge_persistence = 0.8;

/// The parameters of the white noise; see PathModel::white_variance. Its one state holds what is
/// left of the surges, and only those move it.
struct Irregular {
  PathScale scale;
  PathRole role;

  static std::string name() { return "noise"; }
  [[gnu::cold]] std::vector<ComponentParameter> parameters(const SeriesScale& /*scale*/) const {
    // For lumpy demand, a lognormal rate has far too long a tail. An item's noise is its family's.
    const auto prior = [&](double typical) {
      return role == PathRole::item ? Prior::fixed(0) : around(typical);
    };
    return {{"noise_sd", prior(0.2 * scale.jitter)}, {"noise_dispersion", prior(0.3)}};
  }
  static StateSpace system(std::span<const double> /*values*/) {
    return {filled(1, 1), filled(1, 1, surge_persistence), zeros(1, 1), zeros(1, 1)};
  }
};

[[gnu::cold]] inline Components default_components(const PathScale& scale, PathRole role) {
  // The level wanders so many jitters over the series, whose length counts within these bounds.
  constexpr double wander = 2;
  constexpr double shortest = 40;
  constexpr double longest = 1000;
  const double walk = wander * scale.jitter / std::sqrt(std::clamp(scale.steps, shortest, longest));
  // The second order lets a swing gather speed and then turn, as an epidemic does.
  const AnyComponent swings = AutoRegression{.order = role == PathRole::item ? 1 : 2,
                                             .beta1 = Prior::normal(0.75, 0.3),
                                             .sigma = around(0.4 * scale.jitter),
                                             .partials = Prior::normal(0, 0.2)};
  const AnyComponent level = Level{.sd = around(walk)};
  if (role == PathRole::item) return {swings, level};
  // The items' noise averages out of a common path, so its trend is larger beside its jitter.
  const bool is_common = role == PathRole::common;
  return {swings, level,
          Trend{.sd = around((is_common ? 0.025 : 0.01) * scale.jitter),
                .memory = Prior::log_normal(std::log(is_common ? 25 : 50), 1),
                .reach = infinity}};
}

}  // namespace countdist::detail
