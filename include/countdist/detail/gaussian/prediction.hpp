#pragma once

// Carries draws of the last latent values forward: sample paths, and the mass of what then
// happened.

#include <memory>

#include <countdist/ar1/process.hpp>
#include <countdist/ar1/series.hpp>
#include <countdist/detail/design/design.hpp>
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
  Design design = {};      ///< Of the past.
  Index paths_per_draw = 1;

  Index draws() const { return stages[0]->states().cols(); }
};

/// See LatentPosterior::forecast.
COUNTDIST_ENTRY Forecast forecast_posterior(const std::shared_ptr<const ForecastOrigin>& origin,
                                            Index horizon, const Regressors& future, Rng rng);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/gaussian/checks.hpp>
#include <countdist/detail/gaussian/stage_series.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/random/importance_weights.hpp>
#include <countdist/detail/random/ziggurat.hpp>

namespace countdist::detail {

class Ar1Origin final : public StageOrigin {
 public:
  /// `processes` holds one per draw, or one for all.
  Ar1Origin(std::vector<Ar1Process> processes, const Vector& last)
      : processes_(std::move(processes)), last_(to_matrix(last, 1, last.size())) {}

  const Matrix& states() const override { return last_; }

  void advance(Index step, const Regressors& future, const std::vector<Index>& sources,
               Matrix& states, MutableView latents, Rng& rng) const override {
    fill_normal(latents, rng);
    for (Index i = 0; i < latents.size(); ++i) {
      const Ar1Process& p = processes_[processes_.size() == 1 ? 0 : to_size(sources[to_size(i)])];
      states(0, i) = next_value(p, states(0, i), latents[i]);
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
  [[gnu::cold]] Particles(const ForecastOrigin& origin, const Regressors& future, Index count)
      : origin_(&origin),
        future_(&future),
        source_(to_size(count)),
        states_(origin.stages.size()),
        latents_(count, std::ssize(origin.stages)) {
    for (Index i = 0; i < count; ++i)
      source_[to_size(i)] = static_cast<Index>(std::int64_t{i} * origin.draws() / count);
    for (std::size_t k = 0; k < states_.size(); ++k)
      states_[k] = columns_at(origin.stages[k]->states(), source_);
    gather_shared();
  }

  void advance(Index step, Rng& rng) {
    for (Index k = 0; k < latents_.cols(); ++k) {
      const MutableView latents = column(latents_, k);
      origin_->stages[to_size(k)]->advance(step, *future_, source_, states_[to_size(k)], latents,
                                           rng);
      const double offset = shift_at(*future_, {}, k + 1 == latents_.cols(), step);
      if (offset != 0) assign(latents, [&](auto at) { return at(latents) + offset; });
    }
  }

  /// Fills y with a count per particle.
  void sample(Index step, Count* y, Rng& rng) const {
    const Matrix by_particle = latents_.cols() > 1 ? transposed(latents_) : Matrix();
    const double* f = (latents_.cols() > 1 ? by_particle : latents_).data();
    origin_->likelihood->sample(given(step), f, {y, source_.size()}, rng);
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

  /// `chosen` is used up.
  void keep(std::vector<Index>& chosen) {
    for (Matrix& states : states_) {
      spare_.resize(states.rows(), states.cols());
      for (Index i = 0; i < states.cols(); ++i) {
        for (Index j = 0; j < states.rows(); ++j) spare_(j, i) = states(j, chosen[to_size(i)]);
      }
      states.swap(spare_);
    }
    for (Index& parent : chosen) parent = source_[to_size(parent)];
    source_.swap(chosen);
    gather_shared();
  }

 private:
  Givens given(Index step) const {
    return {shared_, rows_of(future_->known).only(step), shared_.cols() > 1 ? shared_.rows() : 0};
  }

  void gather_shared() {
    const VectorList& all = origin_->shared;
    shared_.resize(all[0].size(), all.size() == 1 ? 1 : latents_.rows());
    for (Index i = 0; i < shared_.cols(); ++i) {
      for (Index j = 0; j < shared_.rows(); ++j)
        shared_(j, i) = all[all.size() == 1 ? 0 : source_[to_size(i)]][j];
    }
  }

  const ForecastOrigin* origin_;
  const Regressors* future_;
  std::vector<Index> source_;
  std::vector<Matrix> states_;
  Matrix latents_;  // A column per stage.
  Matrix shared_;   // A column per particle, or one for all.
  std::vector<Count> counts_;
  Matrix spare_;
};

/// A particle filter. Averaging over whole unguided paths would let a few of them decide.
inline double predictive_log_mass(const ForecastOrigin& origin, const Regressors& future,
                                  const Counts& observed, Index count, Rng rng) {
  Particles particles(origin, future, count);
  Vector weights(count);
  std::vector<Index> chosen;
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
  const Regressors ahead = origin->design.continued(function, future, horizon);
  check_regressors(function, ahead, horizon,
                   {origin->design.covariates, origin->likelihood->known_info});
  return predict(origin, ahead, horizon, origin->paths_per_draw * origin->draws(), rng);
}

}  // namespace countdist::detail

#endif
