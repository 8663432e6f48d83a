#pragma once

#include <countdist/ar1/options.hpp>
#include <countdist/detail/gaussian/prediction.hpp>
#include <countdist/detail/shared.hpp>

namespace countdist::detail {

/// An Ar1Model without its type. It refers to that model.
struct KnownModel {
  const AnyLikelihood& likelihood;
  std::span<const Ar1Process> processes;
  View shared;
  const Known& known;
  const Design& design;

  COUNTDIST_ENTRY Ar1Simulation simulate(Index steps, const Regressors& regressors, Rng rng) const;
  COUNTDIST_ENTRY double laplace_log_likelihood(const Counts& y,
                                                const Regressors& regressors) const;
  COUNTDIST_ENTRY Forecast forecast(const Counts& y, Index horizon,
                                    const Ar1ForecastOptions& options, Rng rng) const;
};

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/ar1/path_sampler.hpp>

namespace countdist::detail {

inline RegressorShape checked_shape(std::string_view function, const KnownModel& model) {
  const std::span<const Ar1Process> processes = model.processes;
  for (const Ar1Process& process : processes) {
    check_process(function, process);
    require_size(function, "the size of coefficients", process.coefficients.size(),
                 processes[0].coefficients.size(), "the same for every latent");
  }
  return {processes[0].coefficients.size(), model.likelihood.known_info};
}

/// Checked, and with the likelihood's known values unless they have their own.
inline Regressors completed(std::string_view function, const KnownModel& model, Regressors rows,
                            Index steps) {
  if (rows.known.empty()) rows.known = model.known;
  return model.design.completed(function, rows, steps, checked_shape(function, model));
}

/// Draws of the last latent value: by importance sampling if its weights are even, and else by the
/// Markov chain.
inline Vector draw_last_values(LaplacePath& path, Index count, Rng& rng) {
  constexpr double least_ess_share = 0.25;
  constexpr Index warm_up = 50;
  const Index steps = path.mean().size();
  Vector last(count);
  Vector log_weights(count);
  Vector z;
  Vector f;
  for (Index i = 0; i < count; ++i) {
    if (i % 2 == 0) fill_normal(z, steps, rng);
    multiply_by(z, -1);  // Antithetic pairs.
    path.gaussian().from_standard_normal(z, f);
    last[i] = f[steps - 1];
    log_weights[i] = path.error(f);
  }
  const Vector weights = relative_weights(log_weights);
  if (effective_size(weights) >= least_ess_share * static_cast<double>(count))
    return to_vector(rows_at(to_matrix(last, count, 1), resample(weights, count, rng)));
  PathSampler sampler;
  f = path.feasible_mode();
  for (Index i = -warm_up; i < count; ++i) {
    sampler.update(path, f, rng);
    if (i >= 0) last[i] = f[steps - 1];
  }
  return last;
}

COUNTDIST_ENTRY Ar1Simulation KnownModel::simulate(Index steps, const Regressors& beside,
                                                   Rng rng) const {
  constexpr std::string_view function = "Ar1Model::simulate";
  require(steps >= 0, function, "steps", steps, ">= 0");
  const Regressors regressors = completed(function, *this, beside, steps);
  Ar1Simulation result{{}, Matrix(steps, likelihood.latents)};
  Vector latents(likelihood.latents);
  for (Index t = 0; t < steps; ++t) {
    for (Index k = 0; k < latents.size(); ++k) {
      const Ar1Process& p = processes[to_size(k)];
      const double z = standard_normal(rng);
      result.paths(t, k) = t == 0 ? p.initial_mean + p.initial_sd * z
                                  : p.beta0 + p.beta1 * result.paths(t - 1, k) + p.sigma * z;
      latents[k] =
          result.paths(t, k) + shift_at(regressors, p.coefficients, k + 1 == latents.size(), t);
    }
    result.counts.push_back(
        simulate_count(function, likelihood, shared, latents, regressors, t, rng));
  }
  return result;
}

COUNTDIST_ENTRY double KnownModel::laplace_log_likelihood(const Counts& y,
                                                          const Regressors& beside) const {
  constexpr std::string_view function = "Ar1Model::laplace_log_likelihood";
  const Regressors regressors = completed(function, *this, beside, y.size());
  check_series(function, y, regressors, checked_shape(function, *this));
  double sum = 0;
  LaplacePath path;
  for (int k = 0; k < likelihood.latents; ++k) {
    const StageSeries series(likelihood, k, y, regressors);
    sum += path.log_likelihood(series, processes[to_size(k)], shared) - series.surplus();
  }
  return sum;
}

COUNTDIST_ENTRY Forecast KnownModel::forecast(const Counts& y, Index horizon,
                                              const Ar1ForecastOptions& options, Rng rng) const {
  constexpr std::string_view function = "Ar1Model::forecast";
  const Regressors past = completed(function, *this, options.past, y.size());
  const Regressors future = Design(past).continued(function, options.future, horizon);
  check_series(function, y, past, checked_shape(function, *this));
  check_regressors(function, future, horizon, checked_shape(function, *this));
  require(options.draws >= 1, function, "draws", options.draws, ">= 1");
  auto origin = shared_new<ForecastOrigin>(ForecastOrigin{&likelihood});
  origin->shared = to_matrix(shared, shared.size(), 1);
  LaplacePath path;
  for (int k = 0; k < likelihood.latents; ++k) {
    const Ar1Process& process = processes[to_size(k)];
    const StageSeries series(likelihood, k, y, past);
    if (!path.fit(series, process, shared, Accuracy::rough)) {
      fail<std::domain_error>(function, "the counts are impossible under this model");
    }
    // A past path costs more than a future one and adds less noise, so several future paths share
    // it.
    constexpr Index futures_per_past = 4;
    constexpr Index least_pasts = 200;
    const Vector last =
        draw_last_values(path, std::max(options.draws / futures_per_past, least_pasts), rng);
    origin->stages.push_back(ar1_origin(last, false, [&](Index /*draw*/) { return process; }));
  }
  return predict(origin, future, horizon, options.draws, rng);
}

}  // namespace countdist::detail

#endif
