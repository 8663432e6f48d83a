#pragma once

// The one-step predictives of the counts that a model has taken, and the surprises among them.
//
// An exact tail takes hundreds of evaluations, so two lower bounds first clear the usual counts.
// With m the centre of the last latent value f, and since a higher f gives higher counts,
//
//   P(Y >= y) >= P(f >= m) p(y | m) = p(y | m) / 2
//   P(Y >= y) >= the sum over a ladder of f[i] of P(f[i] <= f < f[i + 1]) P(Y >= y | f[i])
//
// and likewise below. Above 0 the mass has one peak, so each of a run of counts has at least the
// lesser mass of the run's ends. A few runs bound the conditional tail. The predictive table
// then clears the near misses.

#include <countdist/detail/forecaster/state.hpp>
#include <countdist/forecaster/surprise.hpp>

namespace countdist::detail {

struct PastCounts;

/// Of entry t of the counts.
COUNTDIST_ENTRY MixedCount one_step_count(const PastCounts& past, Index t);
COUNTDIST_ENTRY std::vector<Surprise> find_surprises(std::string_view function,
                                                     const PastCounts& past, double level);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/forecaster/predictive_table.hpp>

namespace countdist::detail {

struct PastCounts {
  ForecasterState state = {};  ///< After the last of them.
  std::vector<Count> y = {};
  Regressors regressors = {};
  List<List<LatentForecast>> latents = {};  ///< Of each stage, at each count.
};

/// Each step's latent value given the earlier counts, which do not foresee a shift at that step.
inline List<LatentForecast> one_step_latents(const RobustPath& path) {
  List<LatentForecast> all(std::ssize(path.data.y));
  for (Index t = 0; t < path.data.size(); ++t)
    all[t] = {path.smoother.predicted_mean[t] + path.data.offset[t],
              path.smoother.predicted_variance[t]};
  for (const Shift& shift : path.shifts) {
    double& variance = all[shift.step].variance;
    variance = std::max(variance - shift.variance, 0.0);
  }
  return all;
}

COUNTDIST_ENTRY MixedCount one_step_count(const PastCounts& past, Index t) {
  const auto latents = collected(past.latents.size(), [&](Index k) { return past.latents[k][t]; });
  return mixed_count(past.state, latents, row_of(past.regressors, t));
}

/// Whether the second bound reaches `level`, on the side that `side` gives as 1 or -1.
inline bool is_usual(const MixedCount& count, Count y, int side, double level) {
  // The runs' ends are in half sds of the count, and the rungs in the typical sd of f.
  constexpr std::array<Count, 7> ends{0, 1, 2, 3, 5, 8, 12};
  constexpr std::array rungs{-1.0, 0.0, 0.7, 1.3, 1.9, 2.5, 3.1, 3.7};
  const double variance = count.likelihood().moments(count.given(), count.latents.data()).variance;
  constexpr double longest_run = 1e17;  // Keeps the ends within a Count.
  const auto run =
      static_cast<Count>(std::min(longest_run, std::max(1.0, std::sqrt(variance) / 2)));
  const double unit = count.typical_sd();
  std::vector<Count> counts;
  Matrix f(std::ssize(ends), std::ssize(rungs));
  for (Index i = 0; i < f.cols(); ++i) {
    fill(column(f, i), count.centre() + side * unit * rungs[to_size(i)]);
    for (const Count end : ends)
      counts.push_back(
          std::max(std::min(y, largest_count / 2) + side * end * run, std::min<Count>(y, 1)));
  }
  Matrix masses(f.rows(), f.cols());
  conditional_logs(count, counts, f, masses);
  exponentiate(masses);
  double bound = 0;
  double before = 0;
  for (Index i = 0; i < f.cols() && bound < level; ++i) {
    double tail = masses(0, i);
    for (Index j = 1; j < f.rows(); ++j) {
      const auto length =
          static_cast<double>(std::abs(counts[to_size(j)] - counts[to_size(j - 1)]));
      tail += length * std::min(masses(j - 1, i), masses(j, i));
    }
    if (!(tail > before)) continue;
    for (const auto& [weight, sd] : count.sds)
      bound += weight * normal_cdf(-unit * rungs[to_size(i)] / sd) * (tail - before);
    before = tail;
  }
  return bound >= level;
}

COUNTDIST_ENTRY std::vector<Surprise> find_surprises(std::string_view function,
                                                     const PastCounts& past, double level) {
  require(level >= 0 && level <= 0.5, function, "level", level, "from 0 to 0.5");
  const Index n = std::ssize(past.y);
  if (n == 0) return {};
  const AnyLikelihood& likelihood = *past.state.family.likelihood;
  Matrix centres(n, likelihood.latents);
  for (Index k = 0; k < centres.cols(); ++k) {
    for (Index t = 0; t < n; ++t) centres(t, k) = past.latents[k][t].mean;
  }
  Vector log_masses(n);
  likelihood.logp({past.state.stages.back()->model->shared, rows_of(past.regressors.known)}, past.y,
                  centres, log_masses.data());
  // Each latent lies on the side that favours the count half of the time.
  const double enough = std::log(level) + likelihood.latents * std::numbers::ln2;
  std::vector<Surprise> found;
  for (Index t = 0; t < n; ++t) {
    const Count y = past.y[to_size(t)];
    if (y == missing || log_masses[t] >= enough || !has_exposure(past.regressors, t)) continue;
    const MixedCount count = one_step_count(past, t);
    bool may_be_high = y > 0 && !is_usual(count, y, 1, level);
    bool may_be_low = !is_usual(count, y, -1, level);
    if (!may_be_high && !may_be_low) continue;
    const PredictiveTable table(count);
    if (table.is_sound()) {
      // Well beyond the table's error, which is a share of a tail and the mass past its last knot.
      constexpr double relative_margin = 1.1;
      constexpr double absolute_margin = 2e-5;
      const double clear = relative_margin * level + absolute_margin;
      may_be_high = may_be_high && 1 - table.cdf(y - 1) < clear;
      may_be_low = may_be_low && table.cdf(y) < clear;
    }
    double tail = may_be_high ? std::exp(mixed_log_tails(count, y - 1)[1]) : 1;
    if (tail >= level && may_be_low) tail = std::exp(mixed_log_tails(count, y)[0]);
    if (!(tail < level)) continue;
    const auto quantile = [&](double share) {
      return table.is_sound() ? table.quantile(share) : mixed_quantile(count, share);
    };
    found.push_back(
        {past.state.steps - n + t, y, tail, quantile(0.025), quantile(0.5), quantile(0.975)});
  }
  return found;
}

}  // namespace countdist::detail

#endif
