#pragma once

// Fits the proposal to the Laplace approximation of the parameters' posterior. That has none of
// the noise of path weights, so this works on series of any length.

#include <optional>

#include <countdist/detail/random/importance_weights.hpp>
#include <countdist/detail/sampler/proposal.hpp>
#include <countdist/detail/sampler/sampling_problem.hpp>

namespace countdist::detail {

/// The share of a proposal's mass that a further mode gets, or that the old proposal keeps in a
/// refit.
inline constexpr double blended_share = 0.4;
/// Weights whose ESS is a smaller share of their number are too uneven to fit a proposal to.
inline constexpr double least_efficiency = 0.1;

struct Mode {
  StudentT shape;
  double log_mass;  ///< By Laplace's method, up to a constant.
};

/// Climbs from `start`, unless the counts are impossible there. It also moves each series' start to
/// its path at the mode.
template <SamplingProblem Problem>
[[gnu::cold]] std::optional<Mode> find_mode(Problem& problem, const Vector& start) {
  // The t's scale is this multiple of the inverse curvature, or of the identity if there is none.
  constexpr double inflation = 1.5;
  constexpr double fallback_variance = 0.01;
  const NewtonOptions newton{
      .max_iterations = 60, .tolerance = problem.tuning().tolerance, .max_step = 2};
  typename Problem::Conditional conditional(problem);
  problem.count_draw.watch->throw_if_cancelled();
  if (conditional.move_to(start, Accuracy::full) == -infinity) return std::nullopt;
  problem.restart_paths(conditional);
  const Maximum mode = maximise_head(
      [&](const Vector& free, bool remember) {
        return log_posterior(problem, conditional, free, remember);
      },
      start, 0, newton, stencil_step, Sides::one);
  const ScaledCholesky factor = concave_factor(mode.derivatives.hessian);
  const StudentT shape(mode.x, factor.positive() ? factor.inverse() : identity(start.size()),
                       factor.positive() ? inflation : fallback_variance);
  return Mode{shape, mode.value + shape.log_root_determinant()};
}

/// A t about each mode that matters; its `whole` is that of the largest. Where the data push one
/// parameter far into the tail of its prior, another might explain them instead: a sudden drop can
/// be a large sigma or a large dispersion. Only then are further modes sought.
template <SamplingProblem Problem>
[[gnu::cold]] Proposal approximate_at_modes(std::string_view function, Problem& problem) {
  constexpr double far_in_tail = 8;  // A drop in the log prior, beyond 1 per coordinate.
  constexpr int restarts = 12;
  constexpr double restart_sd = 0.7;
  constexpr double same_mode = 4;         // A squared Mahalanobis distance.
  constexpr double negligible_mode = 10;  // In log mass, below the largest.
  const Vector start = problem.space.start();
  const std::optional<Mode> first = find_mode(problem, start);
  if (!first)
    fail<std::domain_error>(function, "the counts are impossible where the priors put their mass");
  const double surprise =
      problem.space.point(start).log_prior - problem.space.point(first->shape.centre()).log_prior;
  if (surprise < far_in_tail + static_cast<double>(start.size())) return Proposal(first->shape);

  List<Mode> modes;
  modes.push_back(*first);
  Rng rng;
  Vector z;
  for (int attempt = 0; attempt < restarts; ++attempt) {
    fill_normal(z, start.size(), rng);
    const std::optional<Mode> mode = find_mode(problem, plus_scaled(start, restart_sd, z));
    if (!mode) continue;
    const Matrix centre = to_matrix(mode->shape.centre(), 1, start.size());
    bool is_known = false;
    for (const Mode& known : modes)
      is_known = is_known || known.shape.distances(centre)[0] < same_mode;
    if (is_known) continue;
    modes.push_back(*mode);
    if (mode->log_mass > modes[0].log_mass) std::swap(modes[0], modes.back());
  }
  find_mode(problem, modes[0].shape.centre());  // The paths' starts return to the largest.
  Proposal proposal(modes[0].shape);
  for (Index k = 1; k < modes.size(); ++k) {
    if (modes[k].log_mass > modes[0].log_mass - negligible_mode)
      proposal.blend(modes[k].shape, blended_share);
  }
  return proposal;
}

/// Refits part of a proposal to the last exact draws. Their `weights` sum to their effective
/// number.
[[gnu::cold]] inline void learn(const Tuning& tuning, const VectorList& draws,
                                const Vector& weights, Proposal& proposal) {
  Matrix points(weights.size(), proposal.whole().dimension());
  for (Index i = 0; i < points.rows(); ++i)
    set_row(points, i, draws[draws.size() - points.rows() + i]);
  Proposal learnt(points, weights, tuning.funnel_axis, tuning.points_per_term, proposal);
  learnt.blend(proposal, blended_share);
  proposal = std::move(learnt);
}

/// Adaptive importance sampling: each round refits the proposal to all the weighted draws so far.
template <SamplingProblem Problem>
[[gnu::cold]] Proposal adapt(const Problem& problem, const Proposal& at_modes, Rng& rng) {
  constexpr double cooling = 0.7;  // Of the tempering power, at each try.
  constexpr double least_power = 1e-6;
  // Kept for the modes, so that the rounds lose none. On a sudden drop to 0 it saves 30% of
  // the time.
  constexpr double modes_share = 0.3;
  const Index dimension = problem.space.dimension();
  const Tuning tuning = problem.tuning();
  const Index size = tuning.round_size;
  typename Problem::Conditional conditional(problem);
  Proposal proposal = at_modes;
  proposal.reach_along(tuning.loose_axis);
  Matrix seen(0, dimension);
  Vector seen_weights;
  double previous_efficiency = 0;
  for (int round = 0; round < tuning.most_rounds; ++round) {
    const Matrix points = proposal.draw(size, rng);
    Vector log_weights = proposal.log_density(points);
    for (Index i = 0; i < size; ++i) {
      log_weights[i] =
          tuning.power * conditional.approximate(row(points, i), Accuracy::rough) - log_weights[i];
      problem.count_draw(i);
    }

    // Tempered weights take a short step toward the target, where the true ones would collapse.
    // Without them a series of zeros needs the Markov chain, and 60% more time.
    Vector weights = relative_weights(log_weights);
    const double efficiency = effective_size(weights) / static_cast<double>(size);
    if (efficiency == 0) break;
    double power = 1;
    while (effective_size(weights) < least_efficiency * static_cast<double>(size) &&
           power > least_power) {
      power *= cooling;
      weights = relative_weights(log_weights, power);
    }
    multiply_by(weights, effective_size(weights) / sum(weights));
    seen_weights = joined(View(seen_weights).head(seen.rows()), weights);
    seen = stacked(seen, points);
    proposal = Proposal(seen, seen_weights, tuning.funnel_axis, tuning.points_per_term, proposal);
    proposal.reach_along(tuning.loose_axis);

    if (power < 1) {
      seen.resize(0, dimension);
    } else if (round > 0 && (efficiency > tuning.good_efficiency ||
                             (round > tuning.patience && efficiency < previous_efficiency))) {
      break;
    }
    previous_efficiency = efficiency;
  }
  if (at_modes.components() > 1) proposal.blend(at_modes, modes_share);
  return proposal;
}

}  // namespace countdist::detail
