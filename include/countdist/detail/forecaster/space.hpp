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
  List<ShiftKind> shifts = {};
  // Of the log of an uncertain factor on all sds.
  double scale_mean = 0;
  double scale_sd = 0;

  /// The part of the white noise that grows as counts get rare, near the latent value f. It adds
  /// about noise_dispersion^2 times Poisson's variance, and stays bounded as the rate nears 0.
  /// The second entry is its derivative in noise_dispersion.
  std::array<double, 2> count_variance(double f) const {
    // A chance is no rate.
    if (noise_dispersion == 0 || likelihood->info[0].upper < infinity) return {0, 0};
    const Jet rate = likelihood->inverse_link(0, f);
    const double scale = rate.value > rate.first && rate.first > 0 ? rate.value / rate.first : 1;
    const double whole = 1 + std::max(rate.value, 0.0);
    const double square = noise_dispersion * noise_dispersion;
    return {scale * scale * std::log1p(square / whole),
            scale * scale * 2 * noise_dispersion / (whole + square)};
  }

  bool has_white_noise() const { return noise_sd > 0 || noise_dispersion > 0; }
  double white_variance(double f) const { return noise_sd * noise_sd + count_variance(f)[0]; }
};

/// Adds `one` to a list that is sorted by `key`, after its equals. The lists are short or come
/// nearly in order, and std::stable_sort is slow to compile.
template <class T, class Key>
void insert_sorted(auto& all, const T& one, Key T::* key) {
  all.push_back(one);
  for (T* at = &all.back(); at != all.data() && at[0].*key < at[-1].*key; --at)
    std::swap(at[0], at[-1]);
}

/// The mean absolute value of the smallest four fifths, as the sd of a normal would give it.
inline double robust_sd(List<double> values) {
  constexpr double kept = 0.8;
  constexpr double of_normal = 0.5586;  // 2 (phi(0) - phi(1.2816)) / 0.8
  if (values.empty()) return infinity;
  for (double& value : values) value = std::abs(value);
  const auto count = static_cast<Index>(std::ceil(kept * static_cast<double>(values.size())));
  std::nth_element(values.begin(), values.begin() + count - 1, values.end());
  return mean({values.data(), count}) / of_normal;
}

/// The jitter is the least spread of the differences at lag 1 or at a period.
inline PathScale path_scale(const StageSeries& series, View offset,
                            const std::vector<double>& periods) {
  const Vector latent = plus_scaled(series.guess, -1, offset);
  // Zeros say little of a spread, and the long run of them in a closure would hide it.
  const bool has_positive =
      std::count_if(series.y.begin(), series.y.end(), [](Count y) { return y > 0; }) > 0;
  const auto counts = [&](Index t) { return series.y[to_size(t)] >= (has_positive ? 1 : 0); };
  List<double> values;
  List<double> sizes;
  for (Index t = 0; t < series.size(); ++t) {
    if (!counts(t)) continue;
    values.push_back(latent[t]);
    sizes.push_back(static_cast<double>(series.y[to_size(t)]));
  }
  if (values.empty()) return {};
  const double centre = sample_quantile({values.data(), std::ssize(values)}, 0.5);
  for (double& value : values) value -= centre;
  const double spread = robust_sd(values);

  constexpr Index fewest_differences = 5;
  double jitter = spread;
  for (std::size_t s = 0; s <= periods.size(); ++s) {
    const auto lag = s < periods.size() ? static_cast<Index>(std::round(periods[s])) : 1;
    values.clear();
    for (Index t = lag; t < series.size(); ++t) {
      if (counts(t) && counts(t - lag)) values.push_back(latent[t] - latent[t - lag]);
    }
    if (values.size() >= fewest_differences)
      jitter = std::min(jitter, robust_sd(values) / std::numbers::sqrt2);
  }
  // Equal counts do not show that the rate is constant: Poisson's noise could hide this much.
  const double unit = series.likelihood->latent_scale(0, centre);
  const double count = sample_quantile({sizes.data(), std::ssize(sizes)}, 0.5);
  const double hidden = unit / std::sqrt(1 + count) / 2;
  // A larger jitter is mostly the noise of small counts, which the family accounts for itself.
  constexpr double most_jitter = 0.22;  // In units.
  return {count,
          centre,
          unit,
          std::hypot(spread, hidden),
          std::min(std::hypot(jitter, hidden), most_jitter * unit),
          static_cast<double>(series.size())};
}

/// The variance over the mean at a typical `count`, from the differences of neighbours, as if the
/// counts were negative binomial.
inline double rough_dispersion(const StageSeries& series, double count) {
  constexpr double wildest = 10;  // In typical counts, so that one typo does not set the start.
  const auto cut = [&](Index t) {
    return std::min(static_cast<double>(series.y[to_size(t)]), wildest * count);
  };
  constexpr double least_excess = 0.1;  // Over Poisson's variance, as a share of it.
  double squares = 1.5;                 // As if one more count had been a little overdispersed.
  double total = 1;
  for (Index t = 1; t < series.size(); ++t) {
    if (!series.is_observed(t) || !series.is_observed(t - 1)) continue;
    squares += std::pow(cut(t) - cut(t - 1), 2);
    total += cut(t) + cut(t - 1);
  }
  const double mean = total / (2 * static_cast<double>(series.size()));
  return 1 + std::max(squares / total - 1, least_excess) * std::max(count, 1.0) / mean;
}

/// The variance over the mean at which a series starts. A wide dispersion at the start would hide
/// the outliers and shifts.
inline constexpr double near_poisson = 1.1;

/// The shared parameters, with their starts and their priors' centres at that dispersion.
[[gnu::cold]] inline std::vector<ParameterInfo> shared_at(const StageSeries& series, double count,
                                                          double dispersion) {
  const std::span<const ParameterInfo> info = series.likelihood->shared_info();
  std::vector<ParameterInfo> all(info.begin(), info.end());
  const double mean = std::max(count, 1.0);
  const Vector start =
      series.likelihood->from_moments(mean, dispersion * mean, series.typical_known);
  for (std::size_t j = 0; j < all.size(); ++j) {
    const double value = start[1 + static_cast<Index>(j)];
    if (value > all[j].lower && value < all[j].upper) all[j].typical = value;
  }
  return all;
}

/// What a path is made of. The first four are as in ForecasterOptions.
struct PathRecipe {
  std::vector<double> periods = {};
  Components components = {};
  Components also = {};
  std::vector<Prior> shared = {};
  PathRole role = PathRole::series;
};

/// Independent normal priors: of the free coordinates, and then of the level and the covariates'
/// coefficients.
struct Normals {
  Vector mean;
  Vector sd;
};

class ForecasterSpace : public ComponentSpace {
 public:
  /// The stages that go on from a fit share these.
  std::shared_ptr<const Loadings> shared_loadings = shared_new<const Loadings>(loadings(true));

  /// `offset` is all that is known of each step's latent value.
  ForecasterSpace(std::string_view function, const PathRecipe& recipe, const StageSeries& series,
                  View offset)
      : ForecasterSpace(function, recipe, series, path_scale(series, offset, recipe.periods)) {}

  /// Replaces the priors with those that an inventory has learnt.
  void adopt(Normals priors) {
    copy(View(priors.mean).tail(leading_.mean.size()), leading_.mean);
    copy(View(priors.sd).tail(leading_.sd.size()), leading_.sd);
    learnt_ = std::move(priors);
  }

  bool has_learnt() const { return learnt_.mean.size() > 0; }

  /// The slope and the negated curvature of the log prior in one coordinate.
  std::array<double, 2> prior_pull(Index i, double free) const {
    if (!has_learnt()) return own_pull(i, free);
    const double precision = 1 / (learnt_.sd[i] * learnt_.sd[i]);
    return {(learnt_.mean[i] - free) * precision, precision};
  }

  /// The same under the components' own priors.
  std::array<double, 2> own_pull(Index i, double free) const {
    constexpr double step = 1e-4;
    constexpr double least_curvature = 0.1;  // Where a prior is flat, the steps must still end.
    const double low = log_density(i, free - step);
    const double high = log_density(i, free + step);
    return {(high - low) / (2 * step),
            std::max((2 * log_density(i, free) - low - high) / (step * step), least_curvature)};
  }

  PathRole role() const { return role_; }
  const PathScale& scale() const { return scale_; }
  Index moving() const { return parts().back().first_state + parts().back().states; }
  Index coefficients() const { return parts().back().first_column + parts().back().columns; }
  Index size() const { return whole_blocks(moving() + coefficients()); }

  /// The last part, whose parameters are noise_sd and noise_dispersion.
  const Part& noise() const { return parts().back(); }

  /// The parts before that.
  Slice<const Part> components() const { return {parts().data(), parts().size() - 1}; }

  /// The component of coordinate i. Null for the white noise and the shared parameters.
  const Part* component_of(Index i) const {
    for (const Part& part : components()) {
      if (place(i) < part.first_value + part.values) return &part;
    }
    return nullptr;
  }

  /// Whether a component is the season of one of the options' periods.
  bool is_season(const Part& part) const { return &noise() - &part <= seasons_; }

  /// Whether coordinate i is such a season's parameter, at that place among them.
  bool is_of_season(Index i, Index own_place) const {
    const Part* part = component_of(i);
    return part != nullptr && is_season(*part) && place(i) == part->first_value + own_place;
  }

  Vector values(const Vector& free) const { return transformed(free).values; }

  /// The system of the component of coordinate i, after a step in that coordinate.
  [[gnu::noinline]] StateSpace system_at(const Vector& free, Index i, double step) const {
    Vector moved = free;
    moved[i] += step;
    return own_system(*component_of(i), values(moved));
  }

  /// Sets `first` to the state before the first step.
  PathModel model(const Vector& free, GaussianState& first) const {
    const Vector values = this->values(free);
    StateSpace whole = whole_system(values, leading_.sd);
    first = {padded(whole.initial_mean, leading_.mean), zeros(size(), size())};
    add_diagonal_block(first.covariance, 0, 1, squared(whole.initial_covariance));
    for (Index j = 0; j < coefficients(); ++j) {
      first.covariance(moving() + j, moving() + j) = std::pow(whole.coefficient_sd[j], 2);
      whole.coefficient_drift[j] *= whole.coefficient_drift[j];
    }
    return {
        likelihood_,
        {Sparse(whole.transition), Sparse(transposed(whole.transition)), std::move(whole.intercept),
         squared(whole.noise_covariance), padded(Vector(), whole.coefficient_drift),
         padded(whole.loading, filled(coefficients(), 1))},
        shared(values),
        values[noise().first_value],
        values[noise().first_value + 1],
        scale_.unit,
        shifts_};
  }

 private:
  // In units. A covariate's effect has 1 for each of its sds.
  static constexpr double level_sd = 3;
  // Of GenPoisson's lambda. It is narrow, as the white noise can take the place of most dispersion.
  static constexpr double shared_sd = 0.3;

  ForecasterSpace(std::string_view function, const PathRecipe& recipe, const StageSeries& series,
                  const PathScale& scale)
      : ForecasterSpace(
            function, recipe, series, scale,
            // An item has no white noise, and from near Poisson its AR(1) would turn into that.
            shared_at(series, scale.count,
                      recipe.role == PathRole::item ? rough_dispersion(series, scale.count)
                                                    : near_poisson)) {}

  [[gnu::cold]] ForecasterSpace(std::string_view function, const PathRecipe& recipe,
                                const StageSeries& series, const PathScale& scale,
                                const std::vector<ParameterInfo>& shared)
      : ComponentSpace(
            function, components_of(recipe, scale), series_scale(function, recipe, series), shared,
            series.with_offset ? shared_priors(function, recipe.shared, shared, shared_sd)
                               : std::vector<Prior>(),
            series.regressors->covariates.cols(), false),
        likelihood_(series.likelihood),
        role_(recipe.role),
        scale_(scale),
        seasons_(std::ssize(recipe.periods)),
        leading_{joined(filled(1, scale.centre), zeros(covariates())),
                 filled(1 + covariates(), scale.unit)} {
    // A stage without a count, as the sizes of sales that never happened, stays near its typical
    // value.
    if (std::count(series.y.begin(), series.y.end(), missing) < series.size())
      leading_.sd[0] *= level_sd;
    add_level_kind(moving(), 1);
    add_level_kind(noise().first_state, surge_persistence);
    for (const double period : recipe.periods) {
      if (DriftingSeason::is_complete(period, recipe.role)) add_season_kind(period);
    }
  }

  // Only a user's components ask for it.
  [[gnu::cold]] static SeriesScale series_scale(std::string_view function, const PathRecipe& recipe,
                                                const StageSeries& series) {
    if (recipe.components.empty() && recipe.also.empty()) return {};
    return scale_of(series, Scales(function, {&series, 1}, 0), recipe.periods);
  }

  [[gnu::noinline]] static Matrix squared(const Matrix& root) {
    return times(root, transposed(root));
  }

  // A value for every state, which is 0 where none is given.
  [[gnu::noinline]] Vector padded(View of_moving, View of_coefficients) const {
    Vector all = zeros(size());
    copy(of_moving, all);
    copy(of_coefficients, MutableView(all).tail(size() - moving()));
    return all;
  }

  [[gnu::cold]] static Components components_of(const PathRecipe& recipe, const PathScale& scale) {
    Components all =
        recipe.components.empty() ? default_components(scale, recipe.role) : recipe.components;
    const auto add = [&all](const AnyComponent& one) { all.push_back(one); };
    for (const AnyComponent& one : recipe.also) add(one);
    for (const double period : recipe.periods)
      add(DriftingSeason(period, recipe.periods, scale, recipe.role));
    add(Irregular{scale, recipe.role});
    return all;
  }

  [[gnu::cold]] void add_level_kind(Index state, double persistence) {
    shifts_.push_back({1, zeros(size()), Level::name(), state, persistence});
    shifts_.back().weights[state] = 1;
  }

  // The Fourier series of a pulse. Some of its terms may belong to shorter seasons.
  [[gnu::cold]] void add_season_kind(double period) {
    Vector weights = zeros(size());
    weights[moving()] = 1 / period;
    for (const Part& part : components().tail(seasons_)) {
      const Waves season = part.component->waves();
      for (Index i = 0; i < part.columns; ++i) {
        const double k = season.harmonics[to_size(i / 2)] * period / season.period;
        if (season.period > period || k != std::floor(k)) continue;
        weights[moving() + part.first_column + i] = (2 * k == period ? 1 : 2) / period;
      }
    }
    shifts_.push_back({static_cast<Index>(period), std::move(weights), Season{period}.name()});
  }

  const AnyLikelihood* likelihood_;
  PathRole role_;
  PathScale scale_;
  Index seasons_;
  Normals leading_;  // Of the level and the covariates' coefficients alone.
  Normals learnt_;
  List<ShiftKind> shifts_;
};

}  // namespace countdist::detail
