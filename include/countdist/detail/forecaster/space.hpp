#pragma once

// The parameters of one stage of the forecaster, and the model that they give. Its states are those
// of the components, and then the coefficients: the level, the covariates' and the components'.

#include <countdist/detail/forecaster/components.hpp>
#include <countdist/detail/gaussian/disturbance_smoother.hpp>
#include <countdist/detail/gaussian/stage_series.hpp>
#include <countdist/detail/math/sample_quantile.hpp>
#include <countdist/detail/structural/space.hpp>

namespace countdist::detail {

/// A change of every `period`-th step, from some step on. With period 1 the level shifts, or surges
/// if the change fades. At step t it moves the state along weights * factors[t], which adds 1 to
/// just those steps.
struct ShiftKind {
  Index period;
  Vector weights;
  std::string component;  ///< The name of the one that it belongs to.
  Index state = -1;       ///< With period 1, the only state that it moves.
  double persistence = 1;

  bool is_surge() const { return persistence < 1; }
};

/// One stage at given parameters: all that filtering and forecasting need.
struct PathModel {
  const AnyLikelihood* likelihood = nullptr;  ///< The stage's own.
  SparseSystem dynamics = {};
  Vector shared = {};
  double noise_sd = 0;
  double noise_dispersion = 0;
  double unit = 1;  ///< As in PathScale.
  std::vector<ShiftKind> shifts = {};
  double scale_sd = 0;  ///< The uncertainty of the log of a factor on all sds.

  /// The part of the white noise that grows as counts get rare, near the latent value f. It adds
  /// about noise_dispersion^2 times Poisson's variance, and stays bounded as the rate nears 0.
  /// The second entry is its derivative in noise_dispersion.
  std::array<double, 2> count_variance(double f) const {
    if (likelihood->info[0].upper < infinity) return {0, 0};  // A chance is no rate.
    const Jet rate = likelihood->inverse_link(0, f);
    const double scale = rate.value > rate.first && rate.first > 0 ? rate.value / rate.first : 1;
    const double whole = 1 + std::max(rate.value, 0.0);
    const double square = noise_dispersion * noise_dispersion;
    return {scale * scale * std::log1p(square / whole),
            scale * scale * 2 * noise_dispersion / (whole + square)};
  }

  double white_variance(double f) const { return noise_sd * noise_sd + count_variance(f)[0]; }
};

/// The mean absolute value of the smallest four fifths, as the sd of a normal would give it.
inline double robust_sd(std::vector<double> values) {
  constexpr double kept = 0.8;
  constexpr double of_normal = 0.5586;  // 2 (phi(0) - phi(1.2816)) / 0.8
  if (values.empty()) return infinity;
  for (double& value : values) value = std::abs(value);
  const auto count = static_cast<Index>(std::ceil(kept * static_cast<double>(values.size())));
  std::nth_element(values.begin(), values.begin() + count - 1, values.end());
  return mean({values.data(), count}) / of_normal;
}

/// The jitter is the least spread of the differences at lag 1 or at a period.
[[gnu::cold]] inline PathScale path_scale(const StageSeries& series,
                                          const std::vector<double>& periods) {
  Vector latent;
  series.shift({}, latent);
  latent = plus_scaled(series.guess, -1, latent);
  // Zeros say little of a spread, and the long run of them in a closure would hide it.
  const bool has_positive =
      std::any_of(series.y.begin(), series.y.end(), [](Count y) { return y > 0; });
  const auto counts = [&](Index t) { return series.y[to_size(t)] >= (has_positive ? 1 : 0); };
  std::vector<double> values;
  std::vector<double> sizes;
  for (Index t = 0; t < series.size(); ++t) {
    if (!counts(t)) continue;
    values.push_back(latent[t]);
    sizes.push_back(static_cast<double>(series.y[to_size(t)]));
  }
  if (values.empty()) return {};
  const double centre = sample_quantile({values.data(), std::ssize(values)}, 0.5);
  for (double& value : values) value -= centre;
  const double spread = robust_sd(values);

  double jitter = spread;
  std::vector<double> lags = periods;
  lags.push_back(1);
  for (const double period : lags) {
    const auto lag = static_cast<Index>(std::round(period));
    values.clear();
    for (Index t = lag; t < series.size(); ++t) {
      if (counts(t) && counts(t - lag)) values.push_back(latent[t] - latent[t - lag]);
    }
    if (values.size() >= 5) jitter = std::min(jitter, robust_sd(values) / std::numbers::sqrt2);
  }
  // Equal counts do not show that the rate is constant: Poisson's noise could hide this much.
  const double unit = series.likelihood->latent_scale(0, centre);
  const double count = sample_quantile({sizes.data(), std::ssize(sizes)}, 0.5);
  const double hidden = 0.5 * unit / std::sqrt(1 + count);
  // A larger jitter is mostly the noise of small counts, which the family accounts for itself.
  const double most_jitter = 0.22 * unit;
  return {count,
          centre,
          unit,
          std::hypot(spread, hidden),
          std::min(std::hypot(jitter, hidden), most_jitter),
          static_cast<double>(series.size())};
}

class ForecasterSpace : public ComponentSpace {
 public:
  [[gnu::cold]] ForecasterSpace(std::string_view function, const ForecasterOptions& options,
                                const StageSeries& series)
      : ForecasterSpace(function, options, series, path_scale(series, options.periods)) {}

  Index moving() const { return parts().back().first_state + parts().back().states; }
  Index coefficients() const { return parts().back().first_column + parts().back().columns; }
  Index size() const { return whole_blocks(moving() + coefficients()); }

  /// The last part, whose parameters are noise_sd and noise_dispersion.
  const Part& noise() const { return parts().back(); }

  /// Whether it is the season of one of the options' periods.
  bool is_season(const Part& part) const {
    return &part != &noise() && &noise() - &part <= seasons_;
  }

  double unit() const { return scale_.unit; }

  PathModel model(const Vector& free) const {
    const Vector values = point(free).values;
    const StateSpace whole = whole_system(values, leading_sd_);
    const Vector padding = zeros(size() - moving() - coefficients());
    const Vector drift = elementwise_product(whole.coefficient_drift, whole.coefficient_drift);
    return {likelihood_,
            {Sparse(whole.transition), Sparse(transposed(whole.transition)), whole.intercept,
             squared(whole.noise_covariance), joined(joined(zeros(moving()), drift), padding),
             joined(joined(whole.loading, filled(coefficients(), 1)), padding)},
            shared(values),
            values[noise().first_value],
            values[noise().first_value + 1],
            scale_.unit,
            shifts_};
  }

  GaussianState first_state(const Vector& free) const {
    const StateSpace whole = whole_system(point(free).values, leading_sd_);
    GaussianState first{zeros(size()), zeros(size(), size())};
    copy(joined(whole.initial_mean, filled(1, scale_.centre)), first.mean);
    add_diagonal_block(first.covariance, 0, 1, squared(whole.initial_covariance));
    for (Index j = 0; j < coefficients(); ++j)
      first.covariance(moving() + j, moving() + j) = std::pow(whole.coefficient_sd[j], 2);
    return first;
  }

  /// What multiplies each state's loading, with a column per step. `standardised` holds the
  /// covariates, with a row per step.
  Matrix factors(Index first, Index steps, const Matrix& standardised) const {
    const Index m = moving();
    const Matrix columns = component_columns(first, steps);
    Matrix result = zeros(size(), steps);
    for (Index t = 0; t < steps; ++t) {
      fill(column(result, t).head(m), 1);
      copy(column(columns, t).head(coefficients()), column(result, t).tail(size() - m));
    }
    for (Index j = 0; j < covariates(); ++j) set_row(result, m + 1 + j, column(standardised, j));
    for (const Part& part : parts()) {
      const Matrix own = varying_loadings(part, first, steps);
      for (Index j = 0; j < own.cols(); ++j) set_row(result, part.first_state + j, column(own, j));
    }
    return result;
  }

 private:
  // In units. A covariate's effect has 1 for each of its sds.
  static constexpr double level_sd = 3;
  // Of GenPoisson's lambda. It is narrow, as the white noise can take the place of most dispersion.
  static constexpr double shared_sd = 0.3;

  [[gnu::cold]] ForecasterSpace(std::string_view function, const ForecasterOptions& options,
                                const StageSeries& series, const PathScale& scale)
      : ComponentSpace(function, components_of(options, scale),
                       scale_of(series, Scales(function, {&series, 1}, options.covariates.cols()),
                                options.periods),
                       shared_of(series, scale),
                       series.with_offset ? shared_priors(function, options.shared,
                                                          shared_of(series, scale), shared_sd)
                                          : std::vector<Prior>(),
                       options.covariates.cols(), false),
        likelihood_(series.likelihood),
        scale_(scale),
        seasons_(std::ssize(options.periods)),
        leading_sd_(filled(1 + covariates(), scale.unit)) {
    // A stage without a count, as the sizes of sales that never happened, stays near its typical
    // value.
    if (std::any_of(series.y.begin(), series.y.end(), [](Count y) { return y != missing; }))
      leading_sd_[0] *= level_sd;
    add_level_kind(moving(), 1);
    add_level_kind(noise().first_state, surge_persistence);
    for (const double period : options.periods) {
      if (DriftingSeason::is_complete(period)) add_season_kind(period, options.periods);
    }
  }

  // The shared parameters start, and have their priors' centres, where the family is nearly
  // Poisson's. A wide dispersion at the start would hide the outliers and shifts.
  [[gnu::cold]] static std::vector<ParameterInfo> shared_of(const StageSeries& series,
                                                            const PathScale& scale) {
    const std::span<const ParameterInfo> info = series.likelihood->shared_info();
    std::vector<ParameterInfo> all(info.begin(), info.end());
    const double mean = std::max(scale.count, 1.0);
    const Vector start = series.likelihood->from_moments(mean, 1.1 * mean, series.typical_known);
    for (std::size_t j = 0; j < all.size(); ++j) {
      const double value = start[1 + static_cast<Index>(j)];
      if (value > all[j].lower && value < all[j].upper) all[j].typical = value;
    }
    return all;
  }

  static Matrix squared(const Matrix& root) { return times(root, transposed(root)); }

  [[gnu::cold]] static Components components_of(const ForecasterOptions& options,
                                                const PathScale& scale) {
    Components all = options.components.empty() ? default_components(scale) : options.components;
    all.insert(all.end(), options.also.begin(), options.also.end());
    for (const double period : options.periods)
      all.emplace_back(DriftingSeason(period, options.periods, scale));
    all.emplace_back(Irregular{scale});
    return all;
  }

  [[gnu::cold]] void add_level_kind(Index state, double persistence) {
    shifts_.push_back({1, zeros(size()), Level::name(), state, persistence});
    shifts_.back().weights[state] = 1;
  }

  // The Fourier series of a pulse. Some of its terms may belong to shorter seasons.
  [[gnu::cold]] void add_season_kind(double period, const std::vector<double>& periods) {
    Vector weights = zeros(size());
    weights[moving()] = 1 / period;
    for (std::size_t s = 0; s < periods.size(); ++s) {
      const DriftingSeason season(periods[s], periods, scale_);
      const Part& part = parts()[parts().size() - 1 - periods.size() + s];
      for (Index i = 0; i < part.columns; ++i) {
        const double k = season.harmonics[to_size(i / 2)] * period / season.period;
        if (season.period > period || k != std::floor(k)) continue;
        weights[moving() + part.first_column + i] = (2 * k == period ? 1 : 2) / period;
      }
    }
    shifts_.push_back({static_cast<Index>(period), std::move(weights), Season{period}.name()});
  }

  const AnyLikelihood* likelihood_;
  PathScale scale_;
  Index seasons_;
  Vector leading_sd_;  // Of the level and the covariates' coefficients.
  std::vector<ShiftKind> shifts_;
};

}  // namespace countdist::detail
