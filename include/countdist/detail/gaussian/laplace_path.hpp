#pragma once

// The Laplace approximation of one latent path, given the parameters. With l the log likelihood, g
// its gradient and W its negated curvature at the mode m, the expansion is
//
//   q(f) = l(m) + sum of g (f - m) - W (f - m)^2 / 2.
//
// The prior times exp(q) is a Gaussian. Newton's method moves m to its mean, the "target". With e
// the innovations of that mean under the prior,
//
//   log marginal = q(mean) - (e . e + log determinant) / 2,     error(f) = l(f) - q(f).

#include <countdist/detail/gaussian/gaussian_path.hpp>
#include <countdist/detail/gaussian/stage_series.hpp>

namespace countdist::detail {

/// A latent value that rounding cannot take back below `lowest`.
inline double just_above(double lowest) {
  constexpr double margin = 1e-12;
  return lowest > -infinity ? lowest + margin * (1 + std::abs(lowest)) : lowest;
}

enum class Accuracy {
  coarse,  ///< Stops as soon as the expansion holds at the mode, to spare a costly step.
  rough,   ///< Enough to propose paths, whose weights correct any error.
  full,    ///< To rounding and with the exact curvature, so that finite differences work.
};

/// Gaussian is GaussianPath for the AR(1) model, or KalmanPath for one with several states.
template <class Gaussian>
class BasicLaplacePath {
 public:
  using Process = typename Gaussian::Process;

  /// Finds the mode by damped Newton steps. The result depends on the arguments alone, not on
  /// earlier calls. Returns false if no path with a positive likelihood was found.
  bool fit(const StageSeries& series, Process process, View shared, Accuracy accuracy) {
    series_ = &series;
    process_ = std::move(process);
    shared_.resize(shared.size());
    copy(shared, shared_);
    if (!series.likelihood->is_valid(shared)) return false;
    lowest_ = series.likelihood->lowest_latent(shared);
    if constexpr (is_scalar) {
      series.shift(process_.coefficients, shift_);
    } else {
      series.shift({}, shift_);  // The covariates are part of the Gaussian.
    }

    double log_density = start_at(series.start);
    if (!std::isfinite(log_density)) log_density = start_at(series.guess);
    if constexpr (!is_scalar) {
      if (accuracy != Accuracy::full && !shared.empty()) log_density = recentre(log_density);
    }
    if (!std::isfinite(log_density)) return false;

    double previous_gain = infinity;
    blocked_steps_ = 0;
    for (int iteration = 0;; ++iteration) {
      // Where the exact curvature gives no maximum, the likelihood's convex steps count as flat.
      const bool exact = accuracy == Accuracy::full && newton_step(-infinity);
      if (!exact && !newton_step(0)) return false;
      if (accuracy == Accuracy::coarse &&
          std::abs(continued_error(target_) + tilt_at(target_)) < coarse_error)
        break;
      const double gain = log_density > unknown ? expected_gain() : infinity;
      converged_ = accuracy != Accuracy::full ? gain < rough_gain
                                              : gain < no_gain || previous_gain < last_gain;
      if (converged_ || iteration == max_iterations) break;
      if (accuracy != Accuracy::full && blocked_steps_ == max_blocked_steps) break;
      previous_gain = gain;
      if (!line_search(log_density, gain)) {
        log_density = start_at(latent_mode());
        if (!std::isfinite(log_density) || !newton_step(0)) return false;
        break;
      }
    }
    return integrate();
  }

  /// After a fit: counts the likelihood's convex steps as flat, so that the Gaussian is nowhere
  /// wider than the prior.
  bool flatten_convex_steps() {
    return smallest(factors_.precision) >= 0 || (newton_step(0) && integrate());
  }

  /// The Laplace approximation of the log likelihood, or -inf where there is none: without a mode
  /// inside the domain, or with one so flat that the approximation exceeds certainty.
  double log_likelihood(const StageSeries& series, const Process& process, View shared) {
    const bool exists = fit(series, process, shared, Accuracy::full) && converged_ && is_feasible();
    constexpr double rounding = 1e-9;
    return exists && log_marginal_ <= rounding ? std::min(log_marginal_, 0.0) : -infinity;
  }

  /// The log integral of the prior times the likelihood's quadratic expansion.
  double log_marginal() const { return log_marginal_; }

  /// The mode, lifted just above the lowest allowed value where it lies below.
  Vector feasible_mode() const {
    constexpr double lift = 1e-6;
    Vector f = mode_;
    for (Index t = 0; t < f.size(); ++t) f[t] = std::max(f[t], lowest_ + lift - shift_[t]);
    return f;
  }

  /// The mode as the likelihood sees it, with what the regressors add.
  [[gnu::noinline]] Vector latent_mode() const { return plus_scaled(mode_, 1, shift_); }

  const Process& process() const { return process_; }
  const GaussianFactors& factors() const { return factors_; }
  const Gaussian& gaussian() const { return gaussian_; }
  Gaussian& gaussian() { return gaussian_; }

  /// Of the Gaussian, which is a Newton step on from the mode.
  const Vector& mean() const { return target_; }
  const Vector& mean_innovations() const { return target_innovations_; }

  /// The exact log likelihood less its expansion. A path drawn from the Gaussian has the importance
  /// weight exp(log_marginal() + error(f)).
  [[gnu::noinline]] double error(const Vector& f) {
    set_latent(f);
    return logp() - expansion(f);
  }

  /// The same, but finite below the lowest allowed value: it falls there by wall * depth / 2, a
  /// parabola in the depth. `slope` receives its gradient.
  double continued_error(const Vector& f, Vector* slope = nullptr) {
    set_latent(f);
    assign(latent_,
           [&, lowest = just_above(lowest_)](auto at) { return max(at(latent_), lowest); });
    const auto gap = [&](auto at) { return at(latent_) - at(shift_) - at(mode_); };
    const auto depth = [&](auto at) { return at(latent_) - at(shift_) - at(f); };
    const auto wall = [&](auto at) {
      return (least_stiffness + stiffness_per_precision * at(factors_.precision)) * depth(at);
    };
    const double expanded =
        log_likelihood_ + sum_of(f.size(), [&](auto at) {
          return gap(at) * (at(gradient_) - 0.5 * at(factors_.precision) * gap(at)) +
                 0.5 * wall(at) * depth(at);
        });
    if (slope == nullptr) return logp() - expanded;
    slope->resize(f.size());
    scratch_.resize(f.size());
    const double exact = logp(slope->data(), scratch_.data());
    assign(*slope, [&](auto at) {
      return at(*slope) - at(gradient_) + at(factors_.precision) * gap(at) + wall(at);
    });
    return exact - expanded;
  }

  /// The error step by step, each up to a constant.
  void errors(const Vector& f, Vector& each) {
    set_latent(f);
    each.resize(f.size());
    logp(each.data());
    assign(each, [&](auto at) { return at(each) - quadratic(at, f); });
  }

 private:
  friend class GridFilter;

  static constexpr bool is_scalar = std::same_as<Gaussian, GaussianPath>;
  // With several states a path does not determine its innovations, so the log density of a start is
  // unknown. This value stands for it, so that any step improves on it.
  static constexpr double unknown = std::numeric_limits<double>::lowest();

  // A coarse fit stops once error(target) is this small, and a rough one once a step gains so
  // little. With rough fits in place of coarse ones, most structural fits take 20% to 50% longer.
  static constexpr double coarse_error = 2;
  static constexpr double rough_gain = 0.1;
  // A full fit stops at no gain, or a step after the last: Newton's error squares at each step.
  static constexpr double no_gain = 1e-20;
  static constexpr double last_gain = 1e-11;
  // The curvature of continued_error below the lowest allowed value, where the likelihood is flat.
  static constexpr double least_stiffness = 100;
  static constexpr double stiffness_per_precision = 4;
  // From a start far above a Poisson mode, Newton descends by one unit a step.
  static constexpr int max_iterations = 200;
  // A nearly flat likelihood may put the mode where the link overflows. Each step toward it then
  // takes one more halving than the last, and gains nothing that a proposal needs. Under a
  // zero-truncated NegBinomial with a tiny alpha, a few such draws can make a fit 15 times as slow.
  static constexpr int max_blocked_steps = 6;

  bool is_feasible() const {
    for (Index t = 0; t < mode_.size() && lowest_ > -infinity; ++t) {
      if (series_->is_observed(t) && mode_[t] + shift_[t] < lowest_) return false;
    }
    return true;
  }

  // At `latent_`. The arguments receive the terms, or their two derivatives.
  template <class... Results>
  double logp(Results*... results) const {
    return series_->likelihood->logp(series_->given(shared_), series_->y, latent_, results...);
  }

  [[gnu::noinline]] bool integrate() {
    log_marginal_ = expansion(target_) - 0.5 * (dot(target_innovations_, target_innovations_) +
                                                gaussian_.log_determinant());
    return std::isfinite(log_marginal_);
  }

  [[gnu::noinline]] void set_latent(const Vector& f) {
    latent_.resize(f.size());
    assign(latent_, [&](auto at) { return at(f) + at(shift_); });
  }

  double tilt_at(const Vector& f) const { return dot(series_->tilt, f); }

  // The terms of the expansion at some steps, without their constant.
  template <class At>
  std::invoke_result_t<At, View> quadratic(At at, const Vector& f) const {
    const auto gap = at(f) - at(mode_);
    return gap * (at(gradient_) - 0.5 * at(factors_.precision) * gap);
  }

  [[gnu::noinline]] double expansion(const Vector& f) const {
    return log_likelihood_ + sum_of(f.size(), [&](auto at) { return quadratic(at, f); });
  }

  // What the step from the mode to the target would add to the log density, were it quadratic.
  double expected_gain() const {
    const auto of_step = [&](auto at) {
      const auto step = at(target_) - at(mode_);
      return at(factors_.precision) * step * step;
    };
    const auto of_innovations = [&](auto at) {
      const auto change = at(target_innovations_) - at(innovations_);
      return change * change;
    };
    return 0.5 * (sum_of(mode_.size(), of_step) + sum_of(innovations_.size(), of_innovations));
  }

  [[gnu::noinline]] double start_at(const Vector& latent) {
    mode_.resize(latent.size());
    assign(mode_, [&](auto at) { return at(latent) - at(shift_); });
    if constexpr (is_scalar) {
      Gaussian::innovations(process_, mode_, innovations_);
      return expand_at(mode_) - 0.5 * dot(innovations_, innovations_);
    } else {
      innovations_ = zeros(process_.disturbances(latent.size()));
      return std::isfinite(expand_at(mode_)) ? unknown : -infinity;
    }
  }

  // A shared parameter can move all the latent values together, as lambda does. Steps along that
  // one direction cost far less than a pass of the Kalman filter, and can halve the time of a fit.
  // The AR(1) model's filter is too cheap to gain by them.
  double recentre(double log_density) {
    constexpr int most_steps = 10;
    constexpr double small_step = 0.05;  // It is still taken, so that the fit stays smooth.
    for (int iteration = 0; iteration < most_steps && std::isfinite(log_density); ++iteration) {
      const double curvature = -sum(curvature_);
      if (!(curvature > 1)) break;
      const double step = std::clamp(sum(gradient_) / curvature, -1.0, 1.0);
      scratch_.resize(mode_.size());
      assign(scratch_, [&](auto at) { return at(mode_) + at(shift_) + step; });
      log_density = start_at(scratch_);
      if (!std::isfinite(log_density)) return start_at(series_->guess);
      if (std::abs(step) < small_step) break;
    }
    return log_density;
  }

  // The likelihood drops to zero below the lowest allowed value, which would pin Newton's method
  // there. The search sees a smooth quadratic continuation instead, and the weights see the drop.
  double expand_at(const Vector& f) {
    const double lowest = just_above(lowest_);
    set_latent(f);
    const auto is_below = [lowest](double latent) { return latent < lowest; };
    const bool below =
        lowest > -infinity && std::any_of(latent_.data(), latent_.data() + f.size(), is_below);
    if (below) assign(latent_, [&](auto at) { return max(at(latent_), lowest); });
    gradient_.resize(f.size());
    curvature_.resize(f.size());
    log_likelihood_ = logp(gradient_.data(), curvature_.data());
    for (Index t = 0; below && t < f.size(); ++t) {
      const double depth = f[t] + shift_[t] - latent_[t];
      log_likelihood_ += depth * (gradient_[t] + 0.5 * curvature_[t] * depth);
      gradient_[t] += curvature_[t] * depth;
    }
    log_likelihood_ += tilt_at(f);
    if (series_->tilt.size() > 0) add_scaled(gradient_, 1, series_->tilt);
    return log_likelihood_;
  }

  bool newton_step(double least_precision) {
    factors_.precision.resize(mode_.size());
    factors_.information.resize(mode_.size());
    assign(factors_.precision, [&](auto at) { return max(-at(curvature_), least_precision); });
    assign(factors_.information,
           [&](auto at) { return at(gradient_) + at(factors_.precision) * at(mode_); });
    if (!gaussian_.combine(process_, factors_)) return false;
    gaussian_.mean(process_, target_, target_innovations_);
    return true;
  }

  static void move_halfway(Vector& x, const Vector& toward) {
    for (Index t = 0; t < x.size(); ++t) x[t] = (x[t] + toward[t]) / 2;
  }

  // Moves toward the target, halving the step until the joint density rises.
  bool line_search(double& log_density, double gain) {
    constexpr int most_halvings = 60;
    constexpr double resolution = 1e-7;  // Of the log density, relative to its size.
    bool is_blocked = false;
    for (int halving = 0; halving < most_halvings; ++halving) {
      const double reached =
          expand_at(target_) - 0.5 * dot(target_innovations_, target_innovations_);
      const bool too_small_to_see = gain < resolution * (1 + std::abs(log_density));
      if (std::isfinite(reached) && (reached > log_density || too_small_to_see)) {
        if (log_density > unknown || halving == 0) log_density = reached;
        std::swap(mode_, target_);
        std::swap(innovations_, target_innovations_);
        blocked_steps_ = is_blocked ? blocked_steps_ + 1 : 0;
        return true;
      }
      is_blocked = !std::isfinite(reached);
      move_halfway(target_, mode_);
      move_halfway(target_innovations_, innovations_);
    }
    return false;
  }

  const StageSeries* series_ = nullptr;
  Process process_;
  Vector shared_;
  Vector shift_;
  double lowest_ = -infinity;
  int blocked_steps_ = 0;  // Consecutive steps that were halved only to stay in the domain.

  // The point of expansion, and the likelihood's derivatives there.
  Vector mode_;
  Vector innovations_;
  double log_likelihood_ = 0;
  Vector gradient_;
  Vector curvature_;

  GaussianFactors factors_;
  Gaussian gaussian_;
  Vector target_;
  Vector target_innovations_;
  Vector latent_;
  Vector scratch_;
  double log_marginal_ = 0;
  bool converged_ = false;
};

using LaplacePath = BasicLaplacePath<GaussianPath>;

}  // namespace countdist::detail
