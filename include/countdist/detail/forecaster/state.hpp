#pragma once

// What a Forecaster holds, and how it predicts and takes a count. The last few counts stay open:
// each update searches them anew for outliers and shifts, just as a fit would, and then folds the
// oldest into the state for good.

#include <countdist/detail/design/design.hpp>
#include <countdist/detail/forecaster/predictive.hpp>
#include <countdist/detail/shared.hpp>
#include <countdist/detail/text_table.hpp>
#include <countdist/scoring/forecast.hpp>

namespace countdist::detail {

struct ForecasterStage;

/// The stages never change, so copies share them.
struct ForecasterState {
  TailedLikelihood family = {};
  Design design = {};
  Index steps = 0;
  List<std::shared_ptr<const ForecasterStage>> stages = {};
};

// See Forecaster.
COUNTDIST_ENTRY MixedCount predict_count(const ForecasterState& state, std::int64_t ahead,
                                         const Regressors& future);
COUNTDIST_ENTRY double take_count(ForecasterState& state, Count y, const Regressors& row);
COUNTDIST_ENTRY Forecast forecast_counts(const ForecasterState& state, Index horizon,
                                         const Regressors& future, Index draws, Rng rng);
COUNTDIST_ENTRY std::vector<std::string> extrapolations(const ForecasterState& state,
                                                        const Regressors& future);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/forecaster/future.hpp>
#include <countdist/detail/forecaster/robust_path.hpp>

namespace countdist::detail {

/// How many counts stay open: enough to tell a surge from a shift, and few enough to be quick.
inline constexpr Index open_steps = 16;

struct ForecasterStage {
  std::shared_ptr<const Loadings> loadings;
  std::shared_ptr<const PathModel> model;
  Stretch open;
  GaussianState settled;  ///< At the first open step.
  GaussianState next;     ///< After the last.

  /// A column per step. `standardised` holds the covariates, with a row per step.
  Matrix factors(Index first, Index steps, const Matrix& standardised) const {
    return loadings->at(first, steps, standardised, state_block);
  }
};

/// The filter leaves the halves of a covariance unequal by rounding. Only the lower one is stored,
/// so that one stands for both from here on.
inline std::shared_ptr<const ForecasterStage> finished(ForecasterStage&& stage) {
  mirror(stage.settled.covariance);
  mirror(stage.next.covariance);
  return shared_new<const ForecasterStage>(std::move(stage));
}

/// The same after a smoothed path, whose last steps stay open. The stage comes with the states
/// before and after the whole path.
inline std::shared_ptr<const ForecasterStage> finished(ForecasterStage&& stage, RobustPath& path) {
  stage.open = last_steps(path.data, std::min(path.data.size(), open_steps));
  path.filter(*stage.model, path.data.size() - stage.open.size(), stage.settled);
  return finished(std::move(stage));
}

inline Stretch joined(const Stretch& first, const Stretch& second) {
  std::vector<Count> y = first.y;
  for (const Count count : second.y) y.push_back(count);
  const auto beside = [steps = std::ssize(y)](const Matrix& a, const Matrix& b) {
    return to_matrix(joined(a, b), a.rows(), steps);
  };
  return {std::move(y), joined(first.offset, second.offset), joined(first.guess, second.guess),
          beside(first.known, second.known), beside(first.factors, second.factors)};
}

inline Vector offset_of(const StageSeries& series) {
  Vector offset;
  series.shift({}, offset);
  return offset;
}

/// The steps of `series`, which come after those that `state` has taken.
inline Stretch stretch_of(const ForecasterState& state, const Loadings& loadings,
                          const StageSeries& series, const Vector& offset) {
  const std::span<const ParameterInfo> info = state.family.likelihood->known_info;
  Stretch result{
      series.y, to_vector(offset), to_vector(series.guess), Matrix(std::ssize(info), series.size()),
      loadings.at(state.steps, series.size(),
                  state.design.standardised(series.regressors->covariates), state_block)};
  for (Index t = 0; t < series.size(); ++t) {
    const KnownRows given = series.known().only(t);
    for (Index j = 0; j < result.known.rows(); ++j)
      result.known(j, t) = j < given.width ? given.data[j] : info[to_size(j)].typical;
  }
  return result;
}

/// Row t alone.
inline Regressors row_of(const Regressors& rows, Index t) { return rows_at(rows, {t}); }

inline Regressors checked_rows(std::string_view function, const ForecasterState& state,
                               const Regressors& future, Index steps) {
  Regressors rows = state.design.continued(function, future, steps);
  check_regressors(function, rows, steps,
                   {state.design.covariates, state.family.likelihood->known_info});
  return rows;
}

/// The count of one step, from each stage's latent value. A latent before the last is a chance in
/// which the mass is linear, so its mean stands for it.
inline MixedCount mixed_count(const ForecasterState& state, Slice<const LatentForecast> latents,
                              const Regressors& row) {
  if (!has_exposure(row, 0)) return {};
  const AnyLikelihood& likelihood = *state.family.likelihood;
  MixedCount count{state.family, to_vector(state.stages.back()->model->shared), row.known,
                   Vector(likelihood.latents)};
  for (int k = 0; k < likelihood.latents; ++k) {
    const LatentForecast latent = latents[k];
    count.sds = latent_sds(*state.stages[k]->model, latent);
    count.latents[k] = latent.mean;
    if (k + 1 == likelihood.latents) break;
    constexpr double spacing = 0.25;  // Of the trapezoidal rule, in sds.
    constexpr int reach = 24;
    double total = 0;
    double parameter = 0;
    for (const auto& [weight, sd] : count.sds) {
      for (int i = -reach; i <= reach; ++i) {
        const double share = weight * std::exp(normal_log_density(spacing * i));
        total += share;
        parameter += share * likelihood.inverse_link(k, latent.mean + sd * spacing * i).value;
      }
    }
    count.latents[k] = likelihood.link(k, parameter / total);
  }
  return count;
}

/// Of each stage, `skipped` steps after the next. `row` has been checked.
inline List<LatentForecast> latents_after(const ForecasterState& state, Index skipped,
                                          const Regressors& row) {
  List<LatentForecast> latents;
  const Matrix covariates = state.design.standardised(row.covariates);
  for (const auto& stage : state.stages) {
    const SparseSystem& dynamics = stage->model->dynamics;
    const Matrix factors = stage->factors(state.steps + skipped, 1, covariates);
    latents.push_back(signal_after(dynamics, stage->next,
                                   elementwise_product(dynamics.loading, factors), skipped));
  }
  latents.back().mean += shift_at(row, {}, true, 0);
  return latents;
}

inline MixedCount count_after(const ForecasterState& state, Index skipped, const Regressors& row) {
  return mixed_count(state, latents_after(state, skipped, row), row);
}

COUNTDIST_ENTRY MixedCount predict_count(const ForecasterState& state, std::int64_t ahead,
                                         const Regressors& future) {
  constexpr std::string_view function = "Forecaster::predict";
  require(ahead >= 1 && ahead <= 100'000'000, function, "ahead", ahead, "from 1 to 1e8");
  const bool has_all =
      std::max({future.covariates.rows(), future.offset.size(), rows_of(future.known).size}) > 1;
  const auto skipped = static_cast<Index>(ahead - 1);
  const Index rows = has_all ? skipped + 1 : 1;
  return count_after(state, skipped, row_of(checked_rows(function, state, future, rows), rows - 1));
}

/// Takes a count and a row that have been checked. `shifts`, if any, has a further offset for each
/// stage. Returns the last stage's latent value given the count, without its offset.
inline double extend(ForecasterState& state, Count y, const Regressors& row,
                     const Vector& shifts = {}) {
  double latent = 0;
  List<std::shared_ptr<const ForecasterStage>> stages;
  for (int k = 0; k < state.stages.size(); ++k) {
    const auto& [loadings, model, open, settled, next] = *state.stages[k];
    const StageSeries series(*state.family.likelihood, k, {y}, row);
    Stretch step = stretch_of(state, *loadings, series, offset_of(series));
    if (shifts.size() > 0) step.offset[0] += shifts[k];
    RobustPath path(*model, joined(open, step));
    GaussianState last = path.settle(*model, settled);
    latent = path.smoothed(open.size());
    stages.push_back(finished({loadings, model, {}, settled, std::move(last)}, path));
  }
  state.stages = std::move(stages);
  ++state.steps;
  return latent;
}

COUNTDIST_ENTRY double take_count(ForecasterState& state, Count y, const Regressors& row) {
  constexpr std::string_view function = "Forecaster::update";
  require(y >= 0 || y == missing, function, "y", y, ">= 0 or countdist::missing");
  const Regressors checked = checked_rows(function, state, row, 1);
  if (!has_exposure(checked, 0)) check_unexposed(function, 0, y);
  const double log_mass = y == missing ? 0 : mixed_logp(count_after(state, 0, checked), y);
  require(log_mass > -infinity, function, "y", y, "a count that the distribution allows");
  extend(state, y, checked);
  return log_mass;
}

/// Of stage k, with its offset. The rows have been checked.
inline SignalFuture signal_future(const ForecasterState& state, Index k, Index horizon,
                                  const Regressors& rows) {
  const ForecasterStage& stage = *state.stages[k];
  SignalFuture signal(
      stage.model->dynamics, stage.next,
      stage.factors(state.steps, horizon, state.design.standardised(rows.covariates)));
  for (Index h = 0; h < horizon; ++h)
    signal.mean[h] += shift_at(rows, {}, k + 1 == state.stages.size(), h);
  return signal;
}

/// `latents` has a matrix for each stage, with a row per path and a column per step.
inline Forecast::Paths draw_counts(const ForecasterState& state, const List<Matrix>& latents,
                                   const Regressors& rows, Rng& rng) {
  const Index draws = latents[0].rows();
  Forecast::Paths paths(draws, latents[0].cols());
  Matrix f(latents.size(), draws);
  for (Index h = 0; h < paths.cols(); ++h) {
    for (Index k = 0; k < f.rows(); ++k) set_row(f, k, column(latents[k], h));
    const Givens given{state.stages.back()->model->shared, rows_of(rows.known).only(h)};
    std::fill_n(&paths(0, h), draws, 0);
    if (has_exposure(rows, h))
      state.family.likelihood->sample(given, f.data(), {&paths(0, h), to_size(draws)}, rng);
  }
  return paths;
}

/// The sum of what the updates would return.
inline double joint_logp(ForecasterState state, const Regressors& rows, const Counts& observed) {
  double log_mass = 0;
  for (Index h = 0; h < observed.size(); ++h) {
    const Regressors row = row_of(rows, h);
    if (observed[h] != missing) log_mass += mixed_logp(count_after(state, 0, row), observed[h]);
    if (log_mass == -infinity) break;
    extend(state, observed[h], row);
  }
  return log_mass;
}

COUNTDIST_ENTRY Forecast forecast_counts(const ForecasterState& state, Index horizon,
                                         const Regressors& future, Index draws, Rng rng) {
  constexpr std::string_view function = "Forecaster::forecast";
  const Regressors rows = checked_rows(function, state, future, horizon);
  require(draws >= 1, function, "draws", draws, ">= 1");
  List<Matrix> latents;
  for (Index k = 0; k < state.stages.size(); ++k) {
    const SignalFuture signal = signal_future(state, k, horizon, rows);
    latents.push_back(
        draw_latents(*state.stages[k]->model, signal.mean, signal.deviations(draws, rng), rng));
  }
  return Forecast(draw_counts(state, latents, rows, rng), [state, rows](const Counts& observed) {
    return joint_logp(state, rows, observed);
  });
}

COUNTDIST_ENTRY std::vector<std::string> extrapolations(const ForecasterState& state,
                                                        const Regressors& future) {
  const Design& design = state.design;
  require_size("Forecaster::warnings_for", "the number of columns of covariates",
               future.covariates.cols(), design.covariates, "one per coefficient");
  std::vector<std::string> warnings;
  for (Index j = 0; j < design.covariates; ++j) {
    // Within the width of the past's range, as a trend in time needs, a slope can be trusted.
    const double margin = design.highest[j] - design.lowest[j];
    for (const double x : column(future.covariates, j)) {
      if (x >= design.lowest[j] - margin && x <= design.highest[j] + margin) continue;
      warnings.push_back("The covariate of " + element("coefficient", j) + " reaches " +
                         rounded(x) + ", far outside its past range of " +
                         rounded(design.lowest[j]) + " to " + rounded(design.highest[j]) +
                         ", so its effect there is a guess.");
      break;
    }
  }
  return warnings;
}

}  // namespace countdist::detail

#endif
