#pragma once

// Fits the proposal to the Laplace approximation of the parameters' posterior. That has none of
// the noise of path weights, so this works on series of any length.

#include <optional>

#include <countdist/detail/optimise/newton.hpp>
#include <countdist/detail/random/importance_weights.hpp>
#include <countdist/detail/sampler/proposal.hpp>
#include <countdist/detail/sampler/sampling_problem.hpp>

namespace countdist::detail {

struct Mode {
  StudentT shape;
  double log_mass;  ///< By Laplace's method, up to a constant.
};

/// Climbs from `start`, unless the counts are impossible there. It also moves each series' start to
/// its path at the mode.
template <SamplingProblem Problem>
[[gnu::cold]] std::optional<Mode> find_mode(Problem& problem, const Vector& start) {
  const Tuning tuning = problem.tuning();
  typename Problem::Conditional conditional(problem);
  const auto restart_paths_at = [&](const Vector& free) {
    problem.count_draw.watch->throw_if_cancelled();
    if (conditional.move_to(free, Accuracy::full) == -infinity) return false;
    problem.restart_paths(conditional);
    return true;
  };
  if (!restart_paths_at(start)) return std::nullopt;
  const Objective differenced = with_finite_differences(
      [&](const Vector& free) { return conditional.approximate(free, Accuracy::full); }, 1e-3,
      tuning.sides);
  const Maximum mode = maximise(
      [&](const Vector& free, GradientHessian* derivatives) {
        if (derivatives != nullptr) restart_paths_at(free);
        return differenced(free, derivatives);
      },
      start, {.max_iterations = 60, .tolerance = tuning.tolerance, .max_step = 2});
  const ScaledCholesky factor = concave_factor(mode.derivatives.hessian);
  const StudentT shape = factor.positive() ? StudentT(mode.x, factor.inverse(), 1.5)
                                           : StudentT(mode.x, identity(start.size()), 0.01);
  return Mode{shape, mode.value + shape.log_root_determinant()};
}

/// A t about each mode that matters; its `whole` is that of the largest. Where the data push one
/// parameter far into the tail of its prior, another might explain them instead: a sudden drop can
/// be a large sigma or a large dispersion. Only then are further modes sought.
template <SamplingProblem Problem>
[[gnu::cold]] Proposal approximate_at_modes(std::string_view function, Problem& problem) {
  const Vector start = problem.space.start();
  const std::optional<Mode> first = find_mode(problem, start);
  if (!first)
    fail<std::domain_error>(function, "the counts are impossible where the priors put their mass");
  const double surprise =
      problem.space.point(start).log_prior - problem.space.point(first->shape.centre()).log_prior;
  if (surprise < 8 + static_cast<double>(start.size())) return Proposal(first->shape);

  std::vector<Mode> modes{*first};
  Rng rng;
  Vector z;
  for (int attempt = 0; attempt < 12; ++attempt) {
    fill_normal(z, start.size(), rng);
    const std::optional<Mode> mode = find_mode(problem, plus_scaled(start, 0.7, z));
    const auto is_near = [&](const Mode& known) {
      return known.shape.distances(to_matrix(mode->shape.centre(), 1, start.size()))[0] < 4;
    };
    if (!mode || std::any_of(modes.begin(), modes.end(), is_near)) continue;
    modes.push_back(*mode);
    if (mode->log_mass > modes[0].log_mass) std::swap(modes[0], modes.back());
  }
  find_mode(problem, modes[0].shape.centre());
  Proposal proposal(modes[0].shape);
  for (std::size_t k = 1; k < modes.size(); ++k) {
    if (modes[k].log_mass > modes[0].log_mass - 10) proposal.blend(Proposal(modes[k].shape), 0.4);
  }
  return proposal;
}

/// Refits part of a proposal to the last exact draws. Their `weights` sum to their effective
/// number.
template <SamplingProblem Problem>
[[gnu::cold]] void learn(const Problem& problem, const VectorList& draws, const Vector& weights,
                         Proposal& proposal) {
  Matrix points(weights.size(), problem.space.dimension());
  for (Index i = 0; i < points.rows(); ++i)
    set_row(points, i, draws[draws.size() - points.rows() + i]);
  Proposal learnt(points, weights, problem.slicing_axis(), problem.tuning().points_per_term,
                  proposal);
  learnt.blend(proposal, 0.4);
  proposal = std::move(learnt);
}

/// Adaptive importance sampling: each round refits the proposal to all the weighted draws so far.
template <SamplingProblem Problem>
[[gnu::cold]] Proposal adapt(const Problem& problem, const Proposal& at_modes, Rng& rng) {
  const Index dimension = problem.space.dimension();
  const Tuning tuning = problem.tuning();
  const Index size = tuning.round_size;
  typename Problem::Conditional conditional(problem);
  Proposal proposal = at_modes;
  proposal.reach_along(tuning.loose_axis);
  Matrix seen(0, dimension);
  Vector seen_weights;
  double previous_efficiency = 0;
  for (int round = 0; round < tuning.rounds; ++round) {
    const Matrix points = proposal.draw(size, rng);
    Vector log_weights = proposal.log_density(points);
    for (Index i = 0; i < size; ++i) {
      log_weights[i] =
          tuning.power * conditional.approximate(row(points, i), Accuracy::rough) - log_weights[i];
      problem.count_draw(i);
    }

    // Tempered weights take a short step toward the target, where the true ones would collapse.
    Vector weights = relative_weights(log_weights);
    const double efficiency = effective_size(weights) / static_cast<double>(size);
    if (efficiency == 0) break;
    double power = 1;
    while (effective_size(weights) < 0.1 * static_cast<double>(size) && power > 1e-6) {
      power *= 0.7;
      weights = relative_weights(log_weights, power);
    }
    multiply_by(weights, effective_size(weights) / sum(weights));
    seen_weights = joined(View(seen_weights).head(seen.rows()), weights);
    seen = stacked(seen, points);
    proposal =
        Proposal(seen, seen_weights, problem.slicing_axis(), tuning.points_per_term, proposal);
    proposal.reach_along(tuning.loose_axis);

    if (power < 1) {
      seen.resize(0, dimension);
    } else if (round > 0 && (efficiency > tuning.fit ||
                             (round > tuning.patience && efficiency < previous_efficiency))) {
      break;
    }
    previous_efficiency = efficiency;
  }
  if (at_modes.components() > 1) proposal.blend(at_modes, 0.3);
  return proposal;
}

}  // namespace countdist::detail
