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
inline List<WeightedSd> white_sds(const PathModel& model, double mean) {
  constexpr double freedom = 5;
  constexpr double scale = 0.8;  // Keeps the normal's 90% interval, about.
  const double white = model.white_variance(mean);
  if (white == 0) return {{1, 0}};
  constexpr std::array lambdas{0.4, 1.0, 2.7, 8.0, 30.0};  // About even on a log scale.
  List<WeightedSd> all;
  double total = 0;
  for (const double lambda : lambdas) {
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
inline List<WeightedSd> path_scales(const PathModel& model) {
  const auto at = [&](Index k) {
    return WeightedSd{SiteSolver::weights[to_size(k)],
                      std::exp(model.scale_mean + SiteSolver::nodes[to_size(k)] * model.scale_sd)};
  };
  return {at(0), at(1), at(2)};
}

inline List<WeightedSd> latent_sds(const PathModel& model, LatentForecast latent) {
  const List<WeightedSd> scales = path_scales(model);
  List<WeightedSd> all;
  for (const WeightedSd& white : white_sds(model, latent.mean)) {
    const double sd = std::sqrt(latent.variance + white.sd * white.sd);
    for (const WeightedSd& scale : scales)
      insert_sorted(all, {white.weight * scale.weight, sd * scale.sd}, &WeightedSd::sd);
  }
  return all;
}

/// Of the signal `skipped` steps after the state, whose loading is then `z`. The loading is carried
/// back to the state, which costs less than to carry the covariance forward.
inline LatentForecast signal_after(const SparseSystem& dynamics, const GaussianState& state,
                                   Vector z, Index skipped) {
  const Index m = dynamics.moving();
  LatentForecast result{
      0, static_cast<double>(skipped) * dot(dynamics.drift, elementwise_product(z, z))};
  Vector moved(m);
  for (Index h = 0; h < skipped; ++h) {
    result.mean += dot(dynamics.intercept, z);
    for (Index j = 0; j < m; ++j) result.variance += z[j] * dot(column(dynamics.noise, j), z);
    for (Index j = 0; j < m; ++j) moved[j] = dynamics.transposed.dot(j, z.data());
    copy(moved, z);
  }
  return {result.mean + dot(z, state.mean),
          result.variance + std::max(quadratic_form(state.covariance, z), 0.0)};
}

/// The signal at the steps after a state, with normal white noise of the variance `white`. It
/// refers to the dynamics.
class SignalFuture {
 public:
  Vector mean;
  Vector variance;

  SignalFuture(const SparseSystem& dynamics, GaussianState state, Matrix factors, double white = 0)
      : dynamics_(&dynamics),
        state_(std::move(state)),
        factors_(std::move(factors)),
        white_(white) {
    DisturbanceSmoother unobserved = filtered(zeros(factors_.cols()));
    mean = std::move(unobserved.predicted_mean);
    variance = mapped(unobserved.predicted_variance, [white](double own) { return own + white; });
  }

  /// Draws of the signal less its mean, with a row per path and a column per step.
  Matrix deviations(Index draws, Rng& rng) const {
    const Index horizon = mean.size();
    Matrix normals(draws, horizon);
    fill_normal(normals, rng);
    // A step of a path costs `horizon` by the Cholesky factor, and twice the states by recursion.
    if (horizon > 2 * dynamics_->size() || draws < horizon) return recursion(std::move(normals));
    return times(normals, recursion(identity(horizon)));
  }

 private:
  DisturbanceSmoother filtered(Vector precision) const {
    const Index horizon = factors_.cols();
    DisturbanceSmoother filter;
    GaussianState moved = state_;
    filter.filter(*dynamics_, factors_,
                  {zeros(horizon), std::move(precision), filled(horizon, white_)}, {}, horizon,
                  moved);
    return filter;
  }

  // A filter that observes each value turns standard normal innovations into paths, with one of
  // them for each step however many states there are.
  Matrix recursion(Matrix paths) const {
    const Index d = dynamics_->size();
    const Index m = dynamics_->moving();
    // The observations have a trace of noise, as the earlier values may determine a later one.
    constexpr double signal_to_noise = 1e8;
    constexpr double least_variance = 1e-30;  // Keeps the precision of a certain value finite.
    const Vector precision =
        mapped(variance, [](double v) { return signal_to_noise / (v + least_variance); });
    const DisturbanceSmoother observing = filtered(precision);
    constexpr Index block = 64;  // Paths whose states stay in the cache together.
    Vector signal(block);
    Vector innovation = zeros(block);
    for (Index first = 0; first < paths.rows(); first += block) {
      Matrix states = zeros(block, d + m);
      for (Index h = 0; h < paths.cols(); ++h) {
        const MutableView own =
            column(paths, h).segment(first, std::min(block, paths.rows() - first));
        const Vector z = elementwise_product(dynamics_->loading, column(factors_, h));
        multiply(states.data(), block, {z.data(), 1, 0}, block, d, 1, signal.data());
        copy(own, innovation);
        const double sd = std::sqrt(observing.predicted_variance[h] + white_ + 1 / precision[h]);
        assign(own, [&](auto at) { return at(signal) + sd * at(innovation); });
        with_widest_pack([&]<AnyPack Pack>() {
          const double* const gain = &observing.gains()(0, h);
          for (Index i = 0; i < block; i += Pack::width) {
            double* const state = states.data() + i;
            const auto state_at = [&](Index j) { return Pack::load(state + j * block); };
            const Pack e = Pack::load(&innovation[i]) / sd;
            for (Index j = 0; j < m; ++j)
              dynamics_->transition.add_row(j, Pack(0.0), state_at).store(state + (d + j) * block);
            for (Index j = 0; j < d; ++j)
              multiply_add(e, gain[j], state_at(j < m ? d + j : j)).store(state + j * block);
          }
        });
      }
    }
    return paths;
  }

  const SparseSystem* dynamics_;
  GaussianState state_;
  Matrix factors_;
  double white_;
};

/// Sets each entry to one of the sds, with their weights for chances.
inline void draw_sds(const List<WeightedSd>& all, MutableView sds, Vector& uniforms, Rng& rng) {
  Rng local = rng;  // A copy can stay in registers.
  for (double& u : MutableView(uniforms)) u = uniform(local);
  rng = local;
  fill(sds, all[0].sd);
  double below = 0;
  for (Index k = 1; k < all.size(); ++k) {
    below += all[k - 1].weight;
    assign(sds, [&, sd = all[k].sd](auto at) { return select(at(uniforms) > below, sd, at(sds)); });
  }
}

/// Latent paths, from the signal's means and some draws of its deviations.
inline Matrix draw_latents(const PathModel& model, const Vector& means, Matrix paths, Rng& rng) {
  Vector scales(paths.rows());
  Vector sds = zeros(paths.rows());
  Vector work(paths.rows());
  draw_sds(path_scales(model), scales, work, rng);
  for (Index h = 0; h < paths.cols(); ++h) {
    if (model.has_white_noise()) {
      draw_sds(white_sds(model, means[h]), sds, work, rng);
      fill_normal(work, rng);
    }
    assign(column(paths, h), [&, own = column(paths, h), centre = means[h]](auto at) {
      return centre + at(scales) * (at(own) + at(sds) * at(work));
    });
  }
  return paths;
}

}  // namespace countdist::detail
