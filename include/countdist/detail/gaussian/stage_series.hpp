#pragma once

#include <countdist/detail/gaussian/checks.hpp>
#include <countdist/detail/likelihood/any_likelihood.hpp>
#include <countdist/detail/math/distinct_rows.hpp>
#include <countdist/detail/math/tally.hpp>

namespace countdist::detail {

/// What covariates and offset add to the latent value at one step. Without exposure the count is 0
/// whatever the latent value, so the offset is then left out.
inline double shift_at(const Regressors& regressors, const Vector& coefficients, bool with_offset,
                       Index t) {
  double shift = with_offset && regressors.offset.size() > 0 && has_exposure(regressors, t)
                     ? regressors.offset[t]
                     : 0;
  for (Index j = 0; j < coefficients.size(); ++j) {
    shift += regressors.covariates(t, j) * coefficients[j];
  }
  return shift;
}

/// The count of a simulation at step t.
inline Count simulate_count(std::string_view function, const AnyLikelihood& likelihood, View shared,
                            View latents, const Regressors& regressors, Index t, Rng& rng) {
  Count y = 0;
  if (has_exposure(regressors, t))
    likelihood.sample({shared, rows_of(regressors.known).only(t)}, latents.begin(), {&y, 1}, rng);
  if (y == largest_count)
    fail<std::overflow_error>(function, element("y", t) + " is too large for a Count");
  return y;
}

/// What stands before the names of the parameters of stage k, as in "rate.beta1".
inline std::string prefix_of(const AnyLikelihood& likelihood, int k) {
  return likelihood.latents > 1 ? std::string(likelihood.info[to_size(k)].name) + "." : "";
}

/// One series as stage k of a likelihood sees it. It refers to the regressors, which must outlive
/// it.
struct StageSeries {
  const AnyLikelihood* likelihood;  ///< The stage's own, which has one latent.
  const Regressors* regressors;
  bool with_offset;
  std::vector<Count> y;
  Vector guess;  ///< Latent values that fit each count alone, so the likelihood is > 0.
  Vector start;  ///< Where the search for a mode begins; fits move it closer.
  /// A slope per step that the search adds to the log likelihood, to move the Gaussian from the
  /// mode toward the mean. Empty for none.
  Vector tilt;
  KnownRows typical_known;  ///< For what is computed once for the whole series.

  [[gnu::cold]] StageSeries(const AnyLikelihood& whole, int k, const Counts& counts,
                            const Regressors& beside)
      : likelihood(&whole.stage(k)),
        regressors(&beside),
        with_offset(k + 1 == whole.latents),
        y(counts.begin(), counts.end()),
        guess(counts.size()) {
    for (Index t = 0; t < size(); ++t) {
      y[to_size(t)] =
          has_exposure(beside, t) ? whole.count_in_stage(k, counts[t], known().only(t)) : missing;
    }
    const DistinctRows distinct(y, known());
    Vector guesses(distinct.first.size());
    for (Index i = 0; i < guesses.size(); ++i) {
      const Index t = distinct.first[i];
      const double own = count(t);
      // Above the count, as some supports end there; a little inside (0, 1) for a binary stage.
      constexpr double for_zero = 0.3;
      constexpr double for_one = 0.8;
      const double mean = own == 0 ? for_zero : own == 1 ? for_one : own + 0.5;
      guesses[i] = likelihood->from_moments(mean, mean, known().only(t))[0];
    }
    double latest = 0;
    for (Index t = 0; t < size(); ++t) {
      if (is_observed(t)) latest = guesses[static_cast<Index>(distinct.number[to_size(t)])];
      guess[t] = latest;
    }
    start = guess;
    typical_known =
        known().varies() ? detail::typical_known(known(), y, mean_of(tally(y))) : known();
  }

  Index size() const { return guess.size(); }
  bool is_observed(Index t) const { return y[to_size(t)] != missing; }

  double count(Index t) const { return static_cast<double>(y[to_size(t)]); }
  double guess_without_offset(Index t) const {
    return guess[t] - shift_at(*regressors, {}, with_offset, t);
  }

  KnownRows known() const { return rows_of(regressors->known); }
  Givens given(View shared) const { return {shared, known()}; }

  /// The part of this stage's log likelihood that other stages count too.
  [[gnu::cold]] double surplus() const {
    double sum = 0;
    for (Index t = 0; t < size(); ++t) sum += likelihood->surplus(y[to_size(t)], known().only(t));
    return sum;
  }

  /// Whether the masses sum to one along the path `start`.
  bool is_normalised(View shared) const {
    return likelihood->is_normalised(given(shared), y, start);
  }

  /// shift_at for every step.
  void shift(const Vector& coefficients, Vector& result) const {
    result.resize(size());
    if (with_offset && regressors->offset.size() > 0) {
      assign(result, [&](auto at) {
        return select(at(regressors->offset) > -infinity, at(regressors->offset), 0.0);
      });
    } else {
      fill(result, 0);
    }
    for (Index j = 0; j < coefficients.size(); ++j) {
      add_scaled(result, coefficients[j], column(regressors->covariates, j));
    }
  }
};

}  // namespace countdist::detail
