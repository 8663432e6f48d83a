#pragma once

// What the exact methods need of a model. The AR(1) model gives it in ar1/joint_density.hpp, and
// the structural model in structural/density.hpp.

#include <countdist/detail/gaussian/laplace_path.hpp>
#include <countdist/detail/gaussian/marginal_search.hpp>
#include <countdist/detail/random/uniform.hpp>
#include <countdist/detail/watch.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist::detail {

/// Some vectors over the steps, such as a path for each series.
using PathSet = List<Vector>;

/// How the samplers spend their work. The defaults suit few parameters and cheap draws.
struct Tuning {
  double tolerance = 1e-3;  ///< Of the search for the mode.

  // The adaptation of the proposal, in d coordinates. Efficiency is the ESS as a share of the
  // draws.
  Index round_size = 0;  ///< In draws.
  int most_rounds = 10;
  double good_efficiency = 0.6;  ///< The rounds end at this,
  int patience = 3;              ///< or if it falls after so many.
  double power = 1;  ///< Below 1, the proposal aims at a flatter density, and reaches further.
  double points_per_term = 5;  ///< Each component needs so many points, times d (d + 1).
  bool per_run = true;         ///< Whether each run adapts its own, so that R-hat tests that too.
  Index funnel_axis = 0;       ///< The components start as slices along this coordinate.
  /// A coordinate with a long tail, or -1. A dispersion has one where sigma can explain the same
  /// variance, so that only its prior bounds it.
  Index loose_axis = -1;

  // The exact methods.
  double efficiency = 0.15;  ///< What they must reach.
  int attempts = 1;          ///< At importance sampling.
  int batches = 1;  ///< The first may weigh so many times the draws, and each later one twice that.
  double largest_hill = 0.6;  ///< The hill_estimate of the weights, at most.
  /// The share of the chain's iterations with a random-walk step. At 0.5, an AR(1) NegBinomial fit
  /// to 500 low counts took 1.5 times as long, over 24 seeds.
  double local_steps = 1;
};

/// Reports work to the user's functions, and throws Cancelled if they say so.
struct DrawCounter {
  std::function<void(Index)> progress;
  Watch* watch;

  /// Call it after each draw, with the draw's index.
  void operator()(Index draw) const {
    constexpr Index stride = 50;
    if (progress && (draw + 1) % stride == 0) progress(stride);
    watch->throw_if_cancelled();
  }
};

/// The posterior of one stage. A Conditional holds one value of the parameters, with a Gaussian
/// approximation of the paths f given it. That maps standard normal values z to f.
template <class Problem>
concept SamplingProblem = requires(Problem& problem, typename Problem::Conditional& conditional,
                                   typename Problem::PathMoves& moves, const Vector& x, PathSet& z,
                                   PathSet& f, Rng& rng) {
  { problem.space.point(x).values } -> std::convertible_to<Vector>;
  { problem.tuning() } -> std::same_as<Tuning>;
  { problem.shared(x, 0).size() } -> std::same_as<Index>;  // From the values and a series.
  // What a forecast needs of the paths. It begins with each series' last latent value.
  { problem.last(f) } -> std::convertible_to<Vector>;
  { problem.reported(x, x, 0) } -> std::same_as<Vector>;  // From the values, `last` and a series.
  problem.restart_paths(conditional);  // Makes its modes the starts of later searches.
  problem.refine_paths(x);  // May improve the Gaussians near x, where the last restart was.

  // Both return about the log posterior density of the free coordinates x. The second is the better
  // estimate.
  { conditional.move_to(x) } -> std::same_as<double>;
  { conditional.approximate(x, Accuracy::full) } -> std::same_as<double>;

  // These return a log weight: the exact joint density of x and f, over the Gaussian density of f.
  { conditional.from_standard_normal(z, f) } -> std::same_as<double>;
  { conditional.draw(z, f, rng) } -> std::same_as<double>;  // z is only a workspace.
  { moves.start(conditional, z, f, rng) } -> std::same_as<double>;
  { moves.update(conditional, z, f, 0.0, rng) } -> std::same_as<double>;
  moves.stop_tuning();
};

/// The Laplace approximation of the log posterior density, as a MarginalFunction.
template <SamplingProblem Problem>
double log_posterior(Problem& problem, typename Problem::Conditional& conditional,
                     const Vector& free, bool remember) {
  if (remember) problem.count_draw.watch->throw_if_cancelled();
  if (remember && conditional.move_to(free, Accuracy::full) > -infinity)
    problem.restart_paths(conditional);
  return conditional.approximate(free, Accuracy::full);
}

/// Metropolis and Hastings's test. A hopeless ratio costs no draw.
inline bool accepts(double log_ratio, Rng& rng) {
  constexpr double hopeless = -50;
  return log_ratio >= 0 || (log_ratio > hopeless && std::log(uniform(rng)) < log_ratio);
}

}  // namespace countdist::detail
