#pragma once

// Carries draws of the last latent values forward: sample paths, and the mass of what then
// happened.

#include <memory>

#include <countdist/ar1/process.hpp>
#include <countdist/ar1/series.hpp>
#include <countdist/detail/likelihood/erased_likelihood.hpp>
#include <countdist/scoring/forecast.hpp>

namespace countdist::detail {

/// Equally weighted draws of one stage's state at the end of the data.
class StageOrigin {
 public:
  virtual ~StageOrigin() = default;
  /// A column per draw.
  virtual const Matrix& states() const = 0;
  /// Moves each column of `states` one step on, under the parameters of the draw that `sources`
  /// names, and writes its latent value without the offset. Steps count from 0 in the future.
  virtual void advance(Index step, const Regressors& future, const std::vector<Index>& sources,
                       Matrix& states, MutableView latents, Rng& rng) const = 0;
};

struct ForecastOrigin {
  const AnyLikelihood* likelihood = nullptr;
  std::vector<std::shared_ptr<const StageOrigin>> stages = {};
  VectorList shared = {};  ///< One per draw, or one for all.
  Index covariates = 0;
  bool had_offset = false;
  Index paths_per_draw = 1;
  Known known = {};  ///< Of the past.

  Index draws() const { return stages[0]->states().cols(); }
};

/// See LatentPosterior::forecast.
COUNTDIST_ENTRY Forecast forecast_posterior(const std::shared_ptr<const ForecastOrigin>& origin,
                                            Index horizon, const Regressors& future, Rng rng);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/likelihood/batch_inversion.hpp>
#include <countdist/detail/random/importance_weights.hpp>
#include <countdist/detail/random/ziggurat.hpp>
#include <countdist/detail/state_space/checks.hpp>
#include <countdist/detail/state_space/stage_series.hpp>

namespace countdist::detail {

class Ar1Origin final : public StageOrigin {
 public:
  /// `processes` holds one per draw, or one for all.
  Ar1Origin(std::vector<Ar1Process> processes, const Vector& last)
      : processes_(std::move(processes)), last_(to_matrix(last, 1, last.size())) {}

  const Matrix& states() const override { return last_; }

  void advance(Index step, const Regressors& future, const std::vector<Index>& sources,
               Matrix& states, MutableView latents, Rng& rng) const override {
    Vector z;
    fill_normal(z, states.cols(), rng);
    for (Index i = 0; i < z.size(); ++i) {
      const Ar1Process& p = processes_[processes_.size() == 1 ? 0 : to_size(sources[to_size(i)])];
      states(0, i) = next_value(p, states(0, i), z[i]);
      latents[i] = states(0, i) + shift_at(future, p.coefficients, false, step);
    }
  }

 private:
  std::vector<Ar1Process> processes_;
  Matrix last_;
};

/// Future paths of the latents, each continuing one draw of the origin.
class Particles {
 public:
  Particles(const ForecastOrigin& origin, const Regressors& future, Index count)
      : origin_(&origin),
        future_(&future),
        source_(to_size(count)),
        latents_(std::ssize(origin.stages), count) {
    for (Index i = 0; i < count; ++i)
      source_[to_size(i)] = static_cast<Index>(std::int64_t{i} * origin.draws() / count);
    for (const auto& stage : origin.stages) states_.push_back(columns_at(stage->states(), source_));
  }

  void advance(Index step, Rng& rng) {
    Vector latents(latents_.cols());
    for (Index k = 0; k < latents_.rows(); ++k) {
      origin_->stages[to_size(k)]->advance(step, *future_, source_, states_[to_size(k)], latents,
                                           rng);
      const double offset = shift_at(*future_, {}, k + 1 == latents_.rows(), step);
      for (Index i = 0; i < latents.size(); ++i) latents_(k, i) = latents[i] + offset;
    }
  }

  /// Fills y with a count per particle.
  void sample(Index step, Count* y, Rng& rng) const {
    if (origin_->shared.size() == 1)
      return sample_batch(*origin_->likelihood, given(0, step), latents_.data(),
                          {y, to_size(latents_.cols())}, rng);
    for (Index i = 0; i < latents_.cols(); ++i)
      origin_->likelihood->sample(given(i, step), &latents_(0, i), {y + i, 1}, rng);
  }

  double logp(Index i, Index step, Count y) const {
    try {
      return origin_->likelihood->predictive_logp(given(i, step), &latents_(0, i), y);
    } catch (const std::overflow_error&) {
      return -infinity;
    }
  }

  void keep(const std::vector<Index>& chosen) {
    const std::vector<Index> before = source_;
    for (std::size_t i = 0; i < chosen.size(); ++i) source_[i] = before[to_size(chosen[i])];
    for (Matrix& states : states_) states = columns_at(states, chosen);
  }

 private:
  Givens given(Index i, Index step) const {
    return {origin_->shared[origin_->shared.size() == 1 ? 0 : source_[to_size(i)]],
            rows_of(future_->known).only(step)};
  }

  const ForecastOrigin* origin_;
  const Regressors* future_;
  std::vector<Index> source_;
  std::vector<Matrix> states_;
  Matrix latents_;
};

/// A particle filter. Averaging over whole unguided paths would let a few of them decide.
inline double predictive_log_mass(const ForecastOrigin& origin, const Regressors& future,
                                  const Counts& observed, Index count, Rng rng) {
  Particles particles(origin, future, count);
  Vector log_weights(count);
  double log_mass = 0;
  for (Index step = 0; step < observed.size(); ++step) {
    particles.advance(step, rng);
    if (observed[step] > 0 && !has_exposure(future, step)) return -infinity;
    if (observed[step] == missing || !has_exposure(future, step)) continue;
    for (Index i = 0; i < count; ++i) log_weights[i] = particles.logp(i, step, observed[step]);
    const Vector weights = relative_weights(log_weights);
    if (sum(weights) == 0) return -infinity;
    log_mass += largest(log_weights) + std::log(mean(weights));
    particles.keep(resample(weights, count, rng));
  }
  return log_mass;
}

inline Forecast predict(const std::shared_ptr<const ForecastOrigin>& origin,
                        const Regressors& future, Index horizon, Index draws, Rng& rng) {
  Particles particles(*origin, future, draws);
  Forecast::Paths paths(draws, horizon);
  for (Index step = 0; step < horizon; ++step) {
    particles.advance(step, rng);
    particles.sample(step, &paths(0, step), rng);
    if (!has_exposure(future, step)) std::fill_n(&paths(0, step), draws, 0);
  }
  return Forecast(std::move(paths), [origin, future, draws, seed = rng()](const Counts& observed) {
    return predictive_log_mass(*origin, future, observed, 4 * draws, Rng(seed));
  });
}

COUNTDIST_ENTRY Forecast forecast_posterior(const std::shared_ptr<const ForecastOrigin>& origin,
                                            Index horizon, const Regressors& future, Rng rng) {
  constexpr std::string_view function = "Posterior::forecast";
  const Regressors ahead = with_known(function, future, origin->known);
  check_future(function, ahead, horizon, {origin->covariates, origin->likelihood->known_info},
               origin->had_offset);
  return predict(origin, ahead, horizon, origin->paths_per_draw * origin->draws(), rng);
}

}  // namespace countdist::detail

#endif
