#pragma once

// Maximises one stage's objective: the variational bound on its log likelihood, plus the log prior
// of its parameters, less the costs of its events. Each pass of the smoother serves all three: it
// revises the events, takes a scoring step in the parameters, and refits the sites.

#include <countdist/core/status.hpp>
#include <countdist/detail/forecaster/scores.hpp>

namespace countdist::detail {

/// Newton's steps from an information that is only about right.
class ScoringSteps {
 public:
  double gain = infinity;  ///< What the whole of the latest step promised.

  Vector next(const Vector& gradient, Matrix hessian) {
    if (step_.size() > 0) {
      const Vector change = plus_scaled(gradient, -1, gradient_);
      add_secant(hessian, change);
      if (dot(gradient, step_) < -overshoot * dot(gradient_, step_)) damping_ *= shortening;
    }
    Vector step = concave_factor(hessian).solve(gradient);
    gain = dot(step, gradient) / 2;
    // No sd may change more than e-fold. Of two ways to see to that, the quadratic picks one.
    const Vector cut = mapped(step, [](double x) { return std::clamp(x, -1.0, 1.0); });
    multiply_by(step, 1 / std::max({1.0, largest(step), -smallest(step)}));
    const auto worth = [&](const Vector& x) {
      return dot(x, plus_scaled(gradient, 0.5, times(hessian, x)));
    };
    step_ = worth(cut) > worth(step) ? cut : step;
    multiply_by(step_, damping_);
    gradient_ = gradient;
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
  const ForecasterSpace& space_;
  ParameterScores scores_;

 public:
  Vector free;        ///< The coordinates of the parameters that forecasts use.
  Vector mode;        ///< Those of the maximum.
  Matrix covariance;  ///< Of the coordinates.
  PathModel model;
  GaussianState first;
  GaussianState last;  ///< After the last step.
  RobustPath path;     ///< Smoothed at `free`.
  int passes = 0;
  Status status = Status::iteration_limit;

  RobustFit(const ForecasterSpace& space, Stretch data, int most_passes)
      : space_(space),
        scores_(space),
        free(start(data, most_passes)),
        model(space.model(free)),
        first(space.first_state(free)),
        path(model, std::move(data)) {
    path.smoother.tracked = scores_.tracked;
    climb(most_passes);
    allow_for_uncertainty();
  }

 private:
  // After so many passes no event is added, so that two cannot take turns for ever.
  static constexpr int search_passes = 40;

  // A long series takes the parameters far from their priors, at many passes. A fit to its last
  // eighth goes most of that way for the price of one or two.
  Vector start(const Stretch& data, int most_passes) const {
    constexpr Index parts = 8;
    constexpr Index fewest_counts = 600;
    const Index steps = data.size() / parts;
    if (steps - std::count(data.y.end() - steps, data.y.end(), missing) < fewest_counts)
      return scores_.start();
    return RobustFit(space_, last_steps(data, steps), most_passes).mode;
  }

  double counts() const { return static_cast<double>(path.observed.size()); }

  double smooth() {
    last = first;
    return path.smooth(model, last);
  }

  void climb(int most_passes) {
    using Search = RobustPath::Search;
    // In units of log likelihood. A tenth of this takes a third more passes, and lowers the loss by
    // 0.1%.
    constexpr double least_tolerance = 0.1;
    constexpr double tolerance_per_count = 3e-4;
    const double tolerance = std::max(least_tolerance, tolerance_per_count * counts());
    ScoringSteps steps;
    for (bool has_sites = false;;) {
      const double moved = smooth();
      if (++passes >= most_passes) break;
      const Search search = path.revise_events(model, passes < search_passes);
      if (search == Search::unfinished) continue;
      if (search == Search::settled && moved < 2 * tolerance && steps.gain < tolerance) {
        status = Status::converged;
        return;
      }
      // The first sites sit at their own counts, which then seem underdispersed. They must be
      // refitted, and the first outliers out of the way, before the parameters move.
      if (has_sites && (search == Search::settled || passes > 2)) {
        scores_.evaluate(free, model, path);
        move_to(plus_scaled(free, 1, steps.next(scores_.gradient, scores_.hessian)));
      }
      path.revise_sites(model);
      has_sites = true;
    }
    scores_.evaluate(free, model, path);
  }

  // A component's sd that is poorly known may be far above its mode, which a long forecast would
  // feel. So each takes its posterior mean, exp(log mode + variance / 2). The variance counts up to
  // a limit, as the data cut off the upper tail of a wider posterior. What all sds have in common
  // is about as uncertain as the sd of a normal sample, with a few counts' worth from the priors.
  void allow_for_uncertainty() {
    constexpr double most_variance = 0.5;
    mode = free;
    covariance = concave_factor(scores_.hessian).inverse();
    Vector mean = free;
    for (Index i = 0; i < free.size() && space_.place(i) < space_.noise().first_value; ++i) {
      const ParameterInfo& range = space_.range(i);
      // A season's first size only shrinks its harmonics, and does not grow with the horizon.
      const std::string& name = space_.names()[to_size(space_.place(i))];
      if (name.starts_with("season_") && name.ends_with("_sd")) continue;
      if (range.lower == 0 && range.upper == infinity)
        mean[i] += std::min(covariance(i, i), most_variance) / 2;
    }
    move_to(std::move(mean));
    smooth();
    constexpr double prior_counts = 5;
    model.scale_sd = 1 / std::sqrt(2 * (counts() + prior_counts));
  }

  void move_to(Vector next) {
    free = std::move(next);
    model = space_.model(free);
    first = space_.first_state(free);
    if (model.shared.size() > 0) centre_ += path.recentre(model);
    first.mean[space_.moving()] += centre_;
  }

  double centre_ = 0;  // How far the prior of the level has followed the shared parameters.
};

}  // namespace countdist::detail
