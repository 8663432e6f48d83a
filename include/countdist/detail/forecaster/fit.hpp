#pragma once

// Fits the forecaster a stage at a time, and gathers what the fits found.

#include <countdist/forecaster/model.hpp>
#include <countdist/forecaster/options.hpp>

namespace countdist::detail {

/// See fit_forecaster.
COUNTDIST_ENTRY ForecasterFit fit_stages(TailedLikelihood family, const Counts& y,
                                         const ForecasterOptions& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/forecaster/robust_fit.hpp>

namespace countdist::detail {

[[gnu::cold]] inline void add_parameters(Forecaster& fit, const std::string& prefix,
                                         const RobustFit& found, const Design& design) {
  const ForecasterSpace& space = found.space;
  const Vector values = space.values(found.mode);
  const Index end = space.first_shared() + space.shared_count();
  for (Index place = 0; place < end; ++place) {
    const Index i = space.coordinate(place);
    const ParameterInfo range = i < 0 ? ParameterInfo() : space.range(i);
    fit.parameters.push_back(wald(prefix + space.names()[to_size(place)], range, values[place],
                                  i < 0 ? 0
                                        : std::abs(from_free(range, found.mode[i]).first) *
                                              std::sqrt(found.covariance(i, i))));
  }
  // The coefficients of the covariates in their own units, and the level where they are 0.
  const Index m = space.moving();
  Vector level = zeros(space.size());
  level[m] = 1;
  const auto add_state = [&](Index place, const Vector& z) {
    const auto [mean, variance] = signal_after(found.model.dynamics, found.last, z, 0);
    fit.parameters.push_back(
        wald(prefix + space.names()[to_size(place)], {}, mean, std::sqrt(variance)));
  };
  for (Index j = 0; j < space.covariates(); ++j) {
    Vector z = zeros(space.size());
    z[m + 1 + j] = 1 / design.covariate_scale[j];
    level[m + 1 + j] = -design.covariate_mean[j] * z[m + 1 + j];
    add_state(end + j, z);
  }
  add_state(end + space.covariates(), level);
}

[[gnu::cold]] inline void add_anomalies(ForecasterFit& fit, int latent, const RobustFit& found) {
  const RobustPath& path = found.path;
  const auto add = [&](const Anomaly& one) { insert_sorted(fit.anomalies, one, &Anomaly::step); };
  for (const Index t : path.observed) {
    if (path.is_outlier(t)) add({t, 0, path.outlier_size(t), latent});
  }
  // A shift within a season's first cycle is no change, but only a large effect of that season.
  for (const Shift& shift : path.shifts) {
    const ShiftKind& kind = found.model.shifts[shift.kind];
    if (shift.step >= kind.period)
      add({shift.step, kind.period, shift.size, latent, kind.persistence});
  }
}

[[gnu::cold]] inline void add_paths(std::vector<ComponentPath>& all, const std::string& prefix,
                                    const RobustFit& found) {
  const ForecasterSpace& space = found.space;
  const RobustPath& path = found.path;
  const PathModel& model = found.model;
  const Vector values = space.values(found.free);
  const Index steps = path.data.size();
  const Vector loading =
      elementwise_product(model.dynamics.loading, column(path.data.factors, steps - 1));
  for (const ForecasterSpace::Part& part : space.components()) {
    Vector mean = component_path(space.own_system(part, values), part, space.moving(),
                                 path.data.factors, path.smoother.u);
    for (const Shift& shift : path.shifts) {
      const ShiftKind& kind = model.shifts[shift.kind];
      if (kind.component != part.component->name()) continue;
      double left = shift.size;
      for (Index t = shift.step; t < steps; t += kind.period, left *= kind.persistence)
        mean[t] += left;
    }
    Vector z = zeros(loading.size());
    for (const auto& [first, size] : {std::pair(part.first_state, part.states),
                                      std::pair(space.moving() + part.first_column, part.columns)})
      copy(View(loading).segment(first, size), MutableView(z).segment(first, size));
    const double variance = signal_after(model.dynamics, found.last, z, 0).variance;
    all.push_back({prefix + part.component->name(), std::move(mean), std::sqrt(variance)});
  }
}

[[gnu::cold]] inline void add_component_names(Forecaster& fit, const std::string& prefix,
                                              const ForecasterSpace& space) {
  for (const ForecasterSpace::Part& part : space.components())
    ForecasterAccess::component_names(fit).push_back(prefix + part.component->name());
}

inline void check_periods(std::string_view function, const std::vector<double>& periods) {
  for (const double period : periods)
    require(period >= 2 && period < 1e9, function, "a period", period, "from 2 to 1e9");
}

/// What goes on from a fit, which it uses up. Unless it `stays_open`, all its counts are settled.
inline std::shared_ptr<const ForecasterStage> stage_after(RobustFit&& found, bool stays_open) {
  if (!stays_open) found.first = found.last;
  ForecasterStage stage{
      found.space.shared_loadings, shared_new<const PathModel>(std::move(found.model)),
      last_steps(found.path.data, 0), std::move(found.first), std::move(found.last)};
  return stays_open ? finished(std::move(stage), found.path) : finished(std::move(stage));
}

[[gnu::cold]] inline void add_warnings(ForecasterFit& fit) {
  if (fit.status == Status::iteration_limit)
    fit.warnings.emplace_back("The fit stopped at max_iterations, before it had settled.");
  if (!fit.anomalies.empty() && fit.anomalies.back().step + 1 == fit.steps()) {
    fit.warnings.emplace_back(
        "The last count is set aside as an outlier. If it began a lasting change, the forecast is "
        "wrong until three or four counts have shown that.");
  }
}

[[gnu::cold]] COUNTDIST_ENTRY ForecasterFit fit_stages(TailedLikelihood family, const Counts& y,
                                                       const ForecasterOptions& options) {
  constexpr std::string_view function = "fit_forecaster";
  const AnyLikelihood& likelihood = *family.likelihood;
  const Regressors regressors = regressors_in(options);
  const Index observed =
      check_series(function, y, regressors, {options.covariates.cols(), likelihood.known_info});
  require(observed > 0, function, "the number of counts that are not missing", observed, ">= 1");
  require(options.max_iterations >= 1, function, "max_iterations", options.max_iterations, ">= 1");
  check_periods(function, options.periods);
  const PathRecipe recipe{options.periods, options.components, options.also, options.shared};

  ForecasterFit fit = ForecasterAccess::empty();
  fit.status = Status::converged;
  ForecasterState& state = ForecasterAccess::state(fit);
  state.family = family;
  const Observations rows{Rows::of(options.covariates).segment(0, y.size()), y.data()};
  state.design = measure_columns(Design(regressors), {&rows, 1});
  check_scales(function, "covariates", state.design.covariate_scale);
  constexpr double usual_passes = 15;
  Watch watch(options.observer, usual_passes * static_cast<double>(likelihood.latents * y.size()));
  List<List<LatentForecast>> one_step;
  for (int k = 0; k < likelihood.latents; ++k) {
    const StageSeries series(likelihood, k, y, regressors);
    const Vector offset = offset_of(series);
    const ForecasterSpace space(function, recipe, series, offset);
    RobustFit found = fit_path(space, stretch_of(state, *space.shared_loadings, series, offset),
                               options.max_iterations, watch);
    fit.iterations += found.passes;
    fit.status = gravest(fit.status, found.status);
    if (!series.likelihood->is_normalised(series.given(found.model.shared), series.y,
                                          found.path.rate_latent))
      fit.status = Status::unnormalised;
    const std::string prefix = prefix_of(likelihood, k);
    add_anomalies(fit, k, found);
    add_component_names(fit, prefix, space);
    add_paths(fit.components, prefix, found);
    add_parameters(fit, prefix, found, state.design);
    one_step.push_back(one_step_latents(found.path));
    state.stages.push_back(stage_after(std::move(found), true));
  }
  state.steps = y.size();
  ForecasterAccess::set_past(
      fit, shared_new<const PastCounts>(
               PastCounts{state, {y.begin(), y.end()}, regressors, std::move(one_step)}));
  fit.status = watch.finish(fit.status);
  add_warnings(fit);
  return fit;
}

}  // namespace countdist::detail

#endif
