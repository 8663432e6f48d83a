#pragma once

// Carries draws of the last latent values forward, to simulate future counts or to give the
// predictive mass of observed ones.

#include <countdist/ar1/process.hpp>
#include <countdist/ar1/series.hpp>
#include <countdist/detail/design/design.hpp>
#include <countdist/detail/gaussian/loadings.hpp>
#include <countdist/detail/gaussian/small_matrices.hpp>
#include <countdist/detail/likelihood/erased_likelihood.hpp>
#include <countdist/detail/shared.hpp>
#include <countdist/scoring/forecast.hpp>

namespace countdist::detail {

/// Equally weighted draws of one stage at the end of the data. Each goes on by one of the systems:
///
///   x[t+1] = c + T x[t] + R e[t],   f[t] = loading . x[t] + columns[t] . coefficients
struct StageOrigin {
  Matrix states = {};          ///< A column per draw.
  Matrix coefficients = {};    ///< Likewise.
  List<Index> system_of = {};  ///< Each draw.
  // The rows of the first system, then those of the second, ...
  List<double> intercepts = {};
  Sparse transitions = {};
  Sparse noises = {};
  Sparse loadings = {};

  Loadings columns = {};
  Vector centre = {};  ///< Of the covariates.
  Index steps = 0;     ///< Of the past.

  void add_system(View intercept, View transition, View noise, View loading) {
    for (const double entry : intercept) intercepts.push_back(entry);
    transitions.append(transition, intercept.size());
    noises.append(noise, intercept.size());
    loadings.append(loading, 1);
  }
};

struct ForecastOrigin {
  const AnyLikelihood* likelihood = nullptr;
  List<StageOrigin> stages = {};
  Matrix shared = {};  ///< A column per draw, or one for all.
  Design design = {};  ///< Of the past.
  Index paths_per_draw = 1;

  Index draws() const { return stages[0].states.cols(); }
};

/// See LatentPosterior::forecast.
COUNTDIST_ENTRY Forecast forecast_posterior(const std::shared_ptr<const ForecastOrigin>& origin,
                                            Index horizon, const Regressors& future, Rng rng);

inline Empirical predict_posterior(const std::shared_ptr<const ForecastOrigin>& origin, Index ahead,
                                   const Regressors& future) {
  require(ahead >= 1, "Posterior::predict", "ahead", ahead, ">= 1");
  return forecast_posterior(origin, ahead, future, Rng()).step(ahead - 1);
}

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/gaussian/checks.hpp>
#include <countdist/detail/gaussian/stage_series.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/random/importance_weights.hpp>
#include <countdist/detail/random/ziggurat.hpp>

namespace countdist::detail {

/// `process` gives that of each draw. Unless they `differ`, the first does for all.
inline StageOrigin ar1_origin(const Vector& last, bool differ,
                              FunctionRef<Ar1Process(Index)> process) {
  Ar1Process own = process(0);
  const Index covariates = own.coefficients.size();
  StageOrigin origin{.states = to_matrix(last, 1, last.size()),
                     .coefficients = zeros(1 + covariates, last.size()),
                     .columns = {filled(1 + covariates, 1)},
                     .centre = zeros(covariates)};
  constexpr double one = 1;
  for (Index i = 0; i < last.size(); ++i) {
    if (differ) own = process(i);
    if (differ || i == 0)
      origin.add_system({&own.beta0, 1}, {&own.beta1, 1}, {&own.sigma, 1}, {&one, 1});
    origin.system_of.push_back(differ ? i : 0);
    copy(own.coefficients, column(origin.coefficients, i).tail(covariates));
  }
  return origin;
}

/// Future paths of the latents, each continuing one draw of the origin.
class Particles {
 public:
  [[gnu::cold]] Particles(const ForecastOrigin& origin, const Regressors& future, Index count)
      : origin_(&origin),
        future_(&future),
        source_(count),
        states_(origin.stages.size()),
        latents_(count, origin.stages.size()) {
    for (Index i = 0; i < count; ++i)
      source_[i] = static_cast<Index>(std::int64_t{i} * origin.draws() / count);
    for (Index k = 0; k < states_.size(); ++k)
      states_[k] = columns_at(origin.stages[k].states, source_);
    gather_shared();
  }

  void advance(Index step, Rng& rng) {
    for (Index k = 0; k < latents_.cols(); ++k) {
      const MutableView latents = column(latents_, k);
      move_stage(origin_->stages[k], step, states_[k], latents, rng);
      const double offset = shift_at(*future_, {}, k + 1 == latents_.cols(), step);
      if (offset != 0) assign(latents, [&](auto at) { return at(latents) + offset; });
    }
  }

  /// Fills y with a count per particle.
  void sample(Index step, Count* y, Rng& rng) const {
    const Matrix by_particle = latents_.cols() > 1 ? transposed(latents_) : Matrix();
    const double* f = (latents_.cols() > 1 ? by_particle : latents_).data();
    origin_->likelihood->sample(given(step), f, {y, to_size(source_.size())}, rng);
  }

  /// Fills `each` with every particle's log mass of y.
  void weigh(Index step, Count y, Vector& each) {
    counts_.assign(source_.size(), y);
    if (origin_->likelihood->logp(given(step), counts_, latents_, each.data()) > -infinity) return;
    // Outside the domain, a prediction has the nearest distribution within it.
    for (Index i = 0; i < each.size(); ++i) {
      if (each[i] > -infinity) continue;
      try {
        each[i] =
            origin_->likelihood->predictive_logp(given(step).only(i), row(latents_, i).data(), y);
      } catch (const std::overflow_error&) {
        each[i] = -infinity;
      }
    }
  }

  /// Replaces the particles with those `chosen`, which is left with other values.
  void keep(List<Index>& chosen) {
    for (Matrix& states : states_) {
      spare_.resize(states.rows(), states.cols());
      for (Index i = 0; i < states.cols(); ++i) {
        for (Index j = 0; j < states.rows(); ++j) spare_(j, i) = states(j, chosen[i]);
      }
      states.swap(spare_);
    }
    for (Index& parent : chosen) parent = source_[parent];
    std::swap(source_, chosen);
    gather_shared();
  }

 private:
  Givens given(Index step) const {
    return {shared_, rows_of(future_->known).only(step), shared_.cols() > 1 ? shared_.rows() : 0};
  }

  // Moves each column of `states` on, and writes its latent value without the offset.
  void move_stage(const StageOrigin& stage, Index step, Matrix& states, MutableView latents,
                  Rng& rng) {
    const Index d = states.rows();
    const Matrix row = stage.centre.size() > 0 ? rows_at(future_->covariates, {step}) : Matrix();
    const Matrix columns = stage.columns.at(stage.steps + step, 1, centred(row, stage.centre), 1);
    fill_normal(noise_, states.size(), rng);
    spare_.resize(d, states.cols());
    spare_.swap(states);
    for (Index i = 0, at = 0; i < states.cols(); ++i, at += d) {
      const Index draw = source_[i];
      const Index system = stage.system_of[draw];
      for (Index j = 0, r = system * d; j < d; ++j, ++r) {
        states(j, i) = stage.intercepts[r] + stage.transitions.dot(r, spare_.data() + at) +
                       stage.noises.dot(r, noise_.data() + at);
      }
      latents[i] = dot(columns, column(stage.coefficients, draw)) +
                   stage.loadings.dot(system, states.data() + at);
    }
  }

  void gather_shared() {
    const Matrix& all = origin_->shared;
    shared_ = all.cols() == 1 ? all : columns_at(all, source_);
  }

  const ForecastOrigin* origin_;
  const Regressors* future_;
  List<Index> source_;  // The draw that each particle continues.
  List<Matrix> states_;
  Matrix latents_;  // A column per stage.
  Matrix shared_;   // A column per particle, or one for all.
  List<Count> counts_;
  Matrix spare_;
  Vector noise_;
};

/// A particle filter. Averaging over whole unguided paths would let a few of them decide.
inline double predictive_log_mass(const ForecastOrigin& origin, const Regressors& future,
                                  const Counts& observed, Index count, Rng rng) {
  Particles particles(origin, future, count);
  Vector weights(count);
  List<Index> chosen;
  double log_mass = 0;
  for (Index step = 0; step < observed.size(); ++step) {
    particles.advance(step, rng);
    if (observed[step] > 0 && !has_exposure(future, step)) return -infinity;
    if (observed[step] == missing || !has_exposure(future, step)) continue;
    particles.weigh(step, observed[step], weights);
    const double top = largest(weights);
    weights = relative_weights(std::move(weights));
    if (sum(weights) == 0) return -infinity;
    log_mass += top + std::log(mean(weights));
    resample(weights, count, rng, chosen);
    particles.keep(chosen);
  }
  return log_mass;
}

[[gnu::cold]] inline Forecast predict(const std::shared_ptr<const ForecastOrigin>& origin,
                                      const Regressors& future, Index horizon, Index draws,
                                      Rng& rng) {
  Particles particles(*origin, future, draws);
  Forecast::Paths paths(draws, horizon);
  for (Index step = 0; step < horizon; ++step) {
    particles.advance(step, rng);
    particles.sample(step, &paths(0, step), rng);
    if (!has_exposure(future, step)) std::fill_n(&paths(0, step), draws, 0);
  }
  constexpr Index particles_per_path = 4;
  return Forecast(std::move(paths), [origin, future, draws, seed = rng()](const Counts& observed) {
    return predictive_log_mass(*origin, future, observed, particles_per_path * draws, Rng(seed));
  });
}

COUNTDIST_ENTRY Forecast forecast_posterior(const std::shared_ptr<const ForecastOrigin>& origin,
                                            Index horizon, const Regressors& future, Rng rng) {
  constexpr std::string_view function = "Posterior::forecast";
  if (!origin) fail<std::invalid_argument>(function, "the fit was cancelled, and has no draws");
  const Regressors ahead = origin->design.continued(function, future, horizon);
  check_regressors(function, ahead, horizon,
                   {origin->design.covariates, origin->likelihood->known_info});
  return predict(origin, ahead, horizon, origin->paths_per_draw * origin->draws(), rng);
}

}  // namespace countdist::detail

#endif
