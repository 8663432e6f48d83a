#pragma once

// The parameters of one stage of the structural model, and the LinearSystem that they give.

#include <countdist/detail/gaussian/linear_system.hpp>
#include <countdist/detail/gaussian/scales.hpp>
#include <countdist/detail/structural/component_space.hpp>
#include <countdist/detail/structural/variogram.hpp>
#include <countdist/structural/components.hpp>
#include <countdist/structural/options.hpp>

namespace countdist::detail {

/// The time in which a latent path is expected to cross its own spread: the length of the series,
/// but at most some cycles of the longest period.
inline double wandering_time(Index steps, const std::vector<double>& periods) {
  constexpr double least_steps = 10;
  constexpr double most_cycles = 10;
  constexpr double least_period = 25;  // It stands in where there is no longer one.
  double longest = least_period;
  for (const double period : periods) longest = std::max(longest, period);
  return std::clamp(static_cast<double>(steps), least_steps, most_cycles * longest);
}

/// The variance of the latent values is that of their guesses, plus what counts of this size cannot
/// resolve: about 1 / count, in units of latent_scale.
[[gnu::cold]] inline SeriesScale scale_of(const StageSeries& series, const Scales& scales,
                                          const std::vector<double>& periods) {
  constexpr double least_variance = 1e-4;  // For a constant series of large counts.
  const double variance = scales.average({&series, 1}, {}, [&](const StageSeries& one, Index t) {
    return std::pow(one.guess_without_offset(t) - scales.latent_mean, 2);
  });
  const double count = scales.mean_count({&series, 1}, {});
  const double unit = series.likelihood->latent_scale(0, scales.latent_mean);
  return {std::sqrt(variance + unit * unit * (least_variance + 1 / (count + 1))),
          wandering_time(series.size(), periods), walk_sd(series, periods)};
}

/// The components of one series, with normal priors for its level and its covariates' coefficients.
class StructuralSpace : public ComponentSpace {
 public:
  /// Unless it is `for_sampling`, no coordinate is folded.
  StructuralSpace(std::string_view function, const StructuralOptions& options,
                  const StageSeries& series, bool for_sampling)
      : StructuralSpace(function, options, series, for_sampling,
                        Scales(function, {&series, 1}, options.covariates.cols())) {}

  const Scales& scales() const { return scales_; }
  Index shared_coordinate() const { return shared_count() > 0 ? coordinate(first_shared()) : -1; }

  /// What add_log_prior leaves out.
  [[gnu::cold]] double log_normaliser() const {
    double sum = 0;
    for (const Index s : free_) sum += PriorAccess::log_normaliser(slot(s).prior);
    return sum;
  }

  Vector draw_from_prior(Rng& rng) const {
    Vector values(slots_.size());
    for (Index s = 0; s < values.size(); ++s)
      values[s] = PriorAccess::quantile(slot(s).prior, uniform(rng));
    return values;
  }

  /// One value per name.
  Vector reported(View values, View coefficients) const {
    const View slopes = coefficients.segment(1, covariates());
    return joined(joined(values.head(first_shared() + shared_count()), slopes),
                  filled(1, coefficients[0] - dot(slopes, centre_)));
  }

  /// What the covariates add at step t, as the user gave them and not centred.
  double covariate_effect(View coefficients, Index t) const {
    const View slopes = coefficients.segment(1, covariates());
    return dot(slopes, column(columns_, t).segment(1, covariates())) + dot(slopes, centre_);
  }

  /// It refers to this object.
  LinearSystem system(View values) const {
    return {whole_system(values, coefficient_sd_), coefficient_mean_, columns_};
  }

  /// What is subtracted from each covariate.
  const Vector& centre() const { return centre_; }

 private:
  [[gnu::cold]] StructuralSpace(std::string_view function, const StructuralOptions& options,
                                const StageSeries& series, bool for_sampling, Scales scales)
      : ComponentSpace(function, components_of(options, series.size()),
                       scale_of(series, scales, options.periods), series.likelihood->shared_info(),
                       priors_of_shared(function, options, series), options.covariates.cols(),
                       for_sampling),
        scales_(std::move(scales)) {
    require_constant();
    add_regression(function, options, series.likelihood->latent_scale(0, scales_.latent_mean));
    columns_ =
        loadings(false).at(0, series.size(), centred(options.covariates, centre_), BasePack::width);
  }

  [[gnu::cold]] static Components components_of(const StructuralOptions& options, Index steps) {
    Components all = options.components;
    if (all.empty()) all = {AutoRegression{}, Level{}, Trend{}};
    for (const double period : options.periods) {
      constexpr double cycles_to_see_drift = 50;
      const bool drifts = static_cast<double>(steps) >= cycles_to_see_drift * period;
      all.emplace_back(Season{.period = period, .drifting = drifts ? 1 : 0});
    }
    return all;
  }

  [[gnu::cold]] static std::vector<Prior> priors_of_shared(std::string_view function,
                                                           const StructuralOptions& options,
                                                           const StageSeries& series) {
    if (!series.with_offset) return {};  // Only the last stage has shared parameters.
    constexpr double shared_sd = 0.5;    // As in Ar1Priors::stationary.
    return shared_priors(function, options.shared, series.likelihood->shared_info(), shared_sd);
  }

  [[gnu::cold]] void add_regression(std::string_view function, const StructuralOptions& options,
                                    double unit) {
    const auto normal = [&](const Prior& prior, const std::string& name) {
      if (const auto moments = PriorAccess::as_normal(prior)) return *moments;
      fail<std::invalid_argument>(function,
                                  "the prior of " + name + " must be fixed, or normal and not cut");
    };
    constexpr double default_level_sd = 4;  // In units of latent_scale.
    const auto [level, level_sd] =
        normal(options.level.value_or(Prior::normal(scales_.latent_mean, default_level_sd * unit)),
               "level");
    const auto [slope, slope_sd] = normal(options.coefficient, "coefficient");
    centre_ = options.level ? zeros(options.covariates.cols()) : scales_.covariate_mean;
    coefficient_mean_ = filled(1 + covariates(), level);
    coefficient_sd_ = filled(1 + covariates(), level_sd);
    for (Index j = 0; j < covariates(); ++j) {
      coefficient_mean_[1 + j] = slope / scales_.covariate_scale[j];
      coefficient_sd_[1 + j] = slope_sd / scales_.covariate_scale[j];
    }
  }

  Scales scales_;
  Vector centre_;
  Vector coefficient_mean_;
  Vector coefficient_sd_;
  Matrix columns_;
};

}  // namespace countdist::detail
