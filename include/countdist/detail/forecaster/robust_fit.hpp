#pragma once

// Maximises one stage's objective: the variational bound on its log likelihood, plus the log prior
// of its parameters, less the costs of its events. Each pass of the smoother serves all three: it
// revises the events, takes a scoring step in the parameters, and refits the sites.

#include <countdist/core/status.hpp>
#include <countdist/detail/forecaster/scores.hpp>
#include <countdist/detail/watch.hpp>

namespace countdist::detail {

/// Newton's steps with an approximate Hessian.
class ScoringSteps {
 public:
  double gain = infinity;  ///< What the whole of the latest step promised.

  const Vector& next(const Vector& gradient, Matrix hessian) {
    if (step_.size() > 0) {
      const Vector change = plus_scaled(gradient, -1, gradient_);
      add_secant(hessian, change);
      if (dot(gradient, step_) < -overshoot * dot(gradient_, step_)) damping_ *= shortening;
    }
    Vector step = concave_factor(hessian).solve(gradient);
    gain = dot(step, gradient) / 2;
    // No sd may change more than e-fold. The step is clamped or scaled, whichever gains more.
    Vector cut = mapped(step, [](double x) { return std::clamp(x, -1.0, 1.0); });
    multiply_by(step, 1 / std::max({1.0, largest(step), -smallest(step)}));
    const auto worth = [&](const Vector& x) {
      return dot(x, plus_scaled(gradient, 0.5, times(hessian, x)));
    };
    step_ = std::move(worth(cut) > worth(step) ? cut : step);
    multiply_by(step_, damping_);
    gradient_ = to_vector(gradient);
    return step_;
  }

 private:
  // A step was too long if the slope along it has turned by this share, and all later ones are
  // then shortened.
  static constexpr double overshoot = 0.5;
  static constexpr double shortening = 0.8;
  // The curvature that a step met, over the foreseen one. Outside this range the change of the
  // gradient came from new events or sites, and not from the step.
  static constexpr double least_ratio = 0.3;
  static constexpr double most_ratio = 10;

  // The BFGS update, which gives the last step the curvature that it met.
  void add_secant(Matrix& hessian, const Vector& change) const {
    const Vector foreseen = times(hessian, step_);
    const double ratio = dot(change, step_) / dot(foreseen, step_);
    if (!(ratio > least_ratio && ratio < most_ratio)) return;
    for (Index j = 0; j < hessian.cols(); ++j) {
      add_scaled(column(hessian, j), change[j] / dot(change, step_), change);
      add_scaled(column(hessian, j), -foreseen[j] / dot(foreseen, step_), foreseen);
    }
  }

  Vector step_;
  Vector gradient_;  // Before that step.
  double damping_ = 1;
};

class RobustFit {
 public:
  const ForecasterSpace& space;
  ParameterScores scores;
  Vector free;        ///< The coordinates of the parameters that forecasts use.
  Vector mode;        ///< Those of the maximum.
  Matrix covariance;  ///< Of the coordinates.
  GaussianState first;
  GaussianState last;  ///< After the last step.
  PathModel model;
  RobustPath path;  ///< Smoothed at `free`.
  int passes = 0;
  Status status = Status::iteration_limit;
  Watch* watch = nullptr;  ///< The work of a pass is its number of steps.

  /// It has not begun. An empty `start` stands for the usual one.
  RobustFit(const ForecasterSpace& parameters, Stretch data, Vector start = {})
      : space(parameters),
        scores(space),
        free(start.size() > 0 ? std::move(start) : first_coordinates(space)),
        model(space.model(free, first)),
        path(model, std::move(data)) {
    path.smoother.tracked = tracked_states(space);
  }

  /// The whole fit.
  void run(int most_passes) {
    // An item starts near its maximum, and a closer one does not lower the loss.
    constexpr double item_slack = 16;
    const double enough = tolerance(counts()) * (is_item() ? item_slack : 1);
    for (Search search = smooth_and_search(most_passes); !must_stop(most_passes);) {
      if (search == Search::settled && moved_ < 2 * enough && steps_.gain < enough) {
        status = Status::converged;
        break;
      }
      // The first sites sit at their own counts, which then seem underdispersed. They must be
      // refitted, and the first outliers out of the way, before the parameters move.
      constexpr int outlier_passes = 2;
      if (has_sites_ && (search == Search::settled || passes > outlier_passes))
        scores.evaluate(free, model, path);
      advance();
      search = smooth_and_search(most_passes);
    }
    if (status != Status::converged) scores.evaluate(free, model, path);
    allow_for_uncertainty();
  }

  using Search = RobustPath::Search;

  /// Smooths and revises the events, until the cavities hold for them.
  Search smooth_and_search(int most_passes) {
    for (;;) {
      moved_ = path.smooth(model, first, last);
      ++passes;
      if (watch != nullptr) watch->goes_on(static_cast<double>(path.data.size()));
      if (must_stop(most_passes)) return Search::unfinished;
      const Search search = path.revise_events(model, passes < search_passes);
      if (search != Search::unfinished) return search;
    }
  }

  /// Steps in the parameters, if they have been scored, and refits the sites.
  void advance() {
    if (scores.gradient.size() > 0) {
      auto [gradient, hessian] = scores.with_priors(free);
      add_scaled(free, 1, steps_.next(gradient, std::move(hessian)));
      follow_parameters();
    }
    path.revise_sites(model);
    has_sites_ = true;
  }

  /// A gain in log likelihood that is not worth a step. A tenth of it takes a third more passes,
  /// and lowers the loss by 0.1%.
  static double tolerance(double counts) {
    constexpr double least = 0.1;
    constexpr double per_count = 3e-4;
    return std::max(least, per_count * counts);
  }

 private:
  // After so many passes no event is added, so that two cannot take turns for ever.
  static constexpr int search_passes = 40;

  bool must_stop(int most_passes) const {
    return passes >= most_passes || (watch != nullptr && watch->is_cancelled());
  }

  bool is_item() const { return space.role() == PathRole::item; }
  double counts() const { return static_cast<double>(path.observed.size()); }

  // A component's sd that is poorly known may be far above its mode, which a long forecast would
  // feel. So each takes its posterior mean, exp(log mode + variance / 2). The variance counts up to
  // a limit, as the data cut off the upper tail of a wider posterior. What all sds have in common
  // is about as uncertain as the sd of a normal sample, with a few counts' worth from the priors.
  void allow_for_uncertainty() {
    constexpr double most_variance = 0.5;
    constexpr double prior_counts = 5;
    const double scale_sd = 1 / std::sqrt(2 * (counts() + prior_counts));
    mode = to_vector(free);
    covariance = concave_factor(scores.with_priors(free).second).inverse();
    if (is_item()) {
      // Its sds are well known from the other items, but it has calm and restless times. Those
      // lengthen both tails, and add 7% to the variance. See docs/pooling_method.md.
      constexpr double volatility_sd = 0.34;
      constexpr double volatility_mean = -0.08;
      model.scale_sd = std::hypot(scale_sd, volatility_sd);
      model.scale_mean = volatility_mean;
      return;
    }
    for (Index i = 0; i < free.size() && space.component_of(i) != nullptr; ++i) {
      // A season's first size only shrinks its harmonics, and does not grow with the horizon.
      if (space.is_of_season(i, DriftingSeason::sd_place)) continue;
      if (space.range(i).lower == 0 && space.range(i).upper == infinity)
        free[i] += std::min(covariance(i, i), most_variance) / 2;
    }
    follow_parameters();
    path.smooth(model, first, last);
    model.scale_sd = scale_sd;
  }

  // After `free` has changed.
  void follow_parameters() {
    const Vector shared = std::move(model.shared);
    model = space.model(free, first);
    if (!std::equal(shared.data(), shared.data() + shared.size(), model.shared.data()))
      centre_ += path.recentre(model);
    if (!space.has_learnt()) first.mean[space.moving()] += centre_;
  }

  ScoringSteps steps_;
  double moved_ = infinity;  // See RobustPath::smooth.
  bool has_sites_ = false;
  double centre_ = 0;  // How far the level's own prior has followed the shared parameters.
};

/// A whole fit under the space's own priors. A long series takes the parameters far from those, at
/// many passes. A fit to its last eighth goes most of that way for the price of one or two.
inline RobustFit fit_path(const ForecasterSpace& space, Stretch data, int most_passes,
                          Watch& watch) {
  constexpr Index parts = 8;
  constexpr Index fewest_counts = 600;
  const Index steps = data.size() / parts;
  Vector start;
  if (steps - std::count(data.y.end() - steps, data.y.end(), missing) >= fewest_counts)
    start = fit_path(space, last_steps(data, steps), most_passes, watch).mode;
  RobustFit fit(space, std::move(data), std::move(start));
  fit.watch = &watch;
  fit.run(most_passes);
  return fit;
}

}  // namespace countdist::detail
