#pragma once

// The latent values after the data. Given a scale s and the white noise's lambda, they are normal:
//
//   f[t] = mean[t] + s (signal[t] + sqrt(lambda[t] white[t]) e[t])
//
// s stands for the uncertainty of the variances, and is the same at all steps of a path. Both s and
// lambda take a few values only. Unlike Student's own t, that leaves a log rate a finite mean.

#include <countdist/detail/forecaster/predictive.hpp>
#include <countdist/detail/forecaster/sites.hpp>
#include <countdist/detail/random/ziggurat.hpp>

namespace countdist::detail {

/// The normal part of one latent value, offset included.
struct LatentForecast {
  double mean;
  double variance;  ///< Of the signal.
};

/// The sds of the white noise. The fit set its tails aside as outliers, so a forecast gives it
/// those of Student's t with 5 degrees of freedom, where 1 / lambda is Gamma(5 / 2, 5 / 2).
inline std::vector<WeightedSd> white_sds(const PathModel& model, double mean) {
  constexpr double freedom = 5;
  constexpr double scale = 0.8;  // Keeps the normal's 90% interval, about.
  const double white = model.white_variance(mean);
  std::vector<WeightedSd> all;
  double total = 0;
  for (const double lambda : {0.4, 1.0, 2.7, 8.0, 30.0}) {
    const double weight = std::exp(-freedom / 2 * (std::log(lambda) + 1 / lambda));
    // Any wider, and the rarest paths would carry the mean.
    all.push_back(
        {weight, std::sqrt(std::min(scale * lambda * white, white + model.unit * model.unit))});
    total += weight;
  }
  for (WeightedSd& one : all) one.weight /= total;
  return all;
}

/// The values of s, by Gauss's rule for its log.
inline std::vector<WeightedSd> path_scales(const PathModel& model) {
  std::vector<WeightedSd> all;
  for (std::size_t k = 0; k < SiteSolver::nodes.size(); ++k)
    all.push_back({SiteSolver::weights[k], std::exp(SiteSolver::nodes[k] * model.scale_sd)});
  return all;
}

inline std::vector<WeightedSd> latent_sds(const PathModel& model, LatentForecast latent) {
  std::vector<WeightedSd> all;
  for (const WeightedSd& white : white_sds(model, latent.mean)) {
    const double sd = std::sqrt(latent.variance + white.sd * white.sd);
    for (const WeightedSd& scale : path_scales(model))
      all.push_back({white.weight * scale.weight, sd * scale.sd});
  }
  std::sort(all.begin(), all.end(), [](WeightedSd a, WeightedSd b) { return a.sd < b.sd; });
  return all;
}

/// Of the signal `skipped` steps after the state, whose loading is then `z`. The loading is carried
/// back to the state, which costs less than to carry the covariance forward.
inline LatentForecast signal_after(const SparseSystem& dynamics, GaussianState state, Vector z,
                                   Index skipped) {
  const Index m = dynamics.moving();
  LatentForecast result{
      0, static_cast<double>(skipped) * dot(dynamics.drift, elementwise_product(z, z))};
  Vector moved(z.size());
  for (Index h = 0; h < skipped; ++h) {
    result.mean += dot(dynamics.intercept, z);
    for (Index j = 0; j < m; ++j) result.variance += z[j] * dot(column(dynamics.noise, j), z);
    for (Index j = 0; j < m; ++j) moved[j] = dynamics.transposed.dot(j, z.data());
    copy(View(moved).head(m), z);
  }
  const Vector none = zeros(z.size());
  update_and_multiply<BasePack>(state.covariance, m, none.data(), none.data(), z.data(),
                                moved.data());
  return {result.mean + dot(z, state.mean), result.variance + std::max(dot(z, moved), 0.0)};
}

/// Draws of the latent values, with a row per path and a column per step. A filter that is told
/// each signal exactly gives them as a recursion on its innovations, with one normal for each step
/// however many states there are.
inline Matrix draw_latents(const PathModel& model, const GaussianState& state,
                           const Matrix& factors, const Vector& offset, Index draws, Rng& rng) {
  const SparseSystem& dynamics = model.dynamics;
  const Index d = dynamics.size();
  const Index m = dynamics.moving();
  const Index horizon = factors.cols();
  DisturbanceSmoother marginal;
  GaussianState moved = state;
  StepFactors told{zeros(horizon), zeros(horizon), zeros(horizon)};
  marginal.filter(dynamics, factors, told, {}, horizon, moved);
  // Not quite exactly, as some signals follow from the earlier ones.
  told.precision = mapped(marginal.predicted_variance, [](double v) { return 1e8 / (v + 1e-30); });
  DisturbanceSmoother exact;
  moved = state;
  exact.filter(dynamics, factors, told, {}, horizon, moved);

  const auto choose = [&](const std::vector<WeightedSd>& all) {
    double left = uniform(rng);
    std::size_t k = 0;
    while ((left -= all[k].weight) > 0 && k + 1 < all.size()) ++k;
    return all[k].sd;
  };
  const Vector means = plus_scaled(marginal.predicted_mean, 1, offset);
  std::vector<std::vector<WeightedSd>> whites;
  for (const double mean : View(means)) whites.push_back(white_sds(model, mean));
  const std::vector<WeightedSd> scales = path_scales(model);

  constexpr Index block = 64;  // Paths whose states stay in the cache together.
  Matrix latents(draws, horizon);
  Matrix work(block, 4);
  const MutableView signal = column(work, 0);
  const MutableView innovation = column(work, 1);
  const MutableView white = column(work, 2);
  const MutableView scale = column(work, 3);
  for (Index first = 0; first < draws; first += block) {
    Matrix states = zeros(block, d + m);
    for (double& s : scale) s = choose(scales);
    for (Index h = 0; h < horizon; ++h) {
      const Vector z = elementwise_product(dynamics.loading, column(factors, h));
      multiply(states.data(), block, {z.data(), 1, 0}, block, d, 1, signal.begin());
      fill_normal(innovation, rng);
      fill_normal(white, rng);
      const double sd = std::sqrt(exact.predicted_variance[h] + 1 / told.precision[h]);
      for (Index i = 0; i < std::min(block, draws - first); ++i) {
        latents(first + i, h) = means[h] + scale[i] * (signal[i] + sd * innovation[i] +
                                                       choose(whites[to_size(h)]) * white[i]);
      }
      with_widest_pack([&]<AnyPack Pack>() {
        const double* const gain = &exact.gains()(0, h);
        for (Index i = 0; i < block; i += Pack::width) {
          double* const own = states.data() + i;
          const auto state_at = [&](Index j) { return Pack::load(own + j * block); };
          const Pack e = Pack::load(innovation.begin() + i) / sd;
          for (Index j = 0; j < m; ++j)
            dynamics.transition.add_row(j, Pack(0.0), state_at).store(own + (d + j) * block);
          for (Index j = 0; j < d; ++j)
            multiply_add(e, gain[j], state_at(j < m ? d + j : j)).store(own + j * block);
        }
      });
    }
  }
  return latents;
}

}  // namespace countdist::detail
