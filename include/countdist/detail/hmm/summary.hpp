#pragma once

// What is reported of a finished run of EM. A parameter lies on the boundary of its domain if the
// data would not notice a move to it.

#include <countdist/detail/hmm/baum_welch.hpp>
#include <countdist/detail/optimise/boundary.hpp>
#include <countdist/hmm/results.hpp>

namespace countdist::detail::hmm {

/// The counts that a state would gain or lose, in all, if its parameters were `other`.
inline double counts_moved(const Emission& emission, CountSpan values, View weights,
                           const Vector& parameters, const Vector& other) {
  Matrix log_mass(2, weights.size());
  emission.log_masses(parameters.data(), 0, values, log_mass);
  emission.log_masses(other.data(), 1, values, log_mass);
  double moved = 0;
  for (Index s = 0; s < weights.size(); ++s) {
    if (weights[s] > 0) moved += weights[s] * std::abs(std::expm1(log_mass(1, s) - log_mass(0, s)));
  }
  return moved;
}

/// 1 for each of a channel's parameters that is on a boundary, as are all that an empty state has
/// to itself. `weights` are those of Emission::refit.
inline Matrix boundaries(const Emission& emission, const Matrix& parameters, CountSpan values,
                         const Matrix& weights) {
  Matrix flags = zeros(parameters.rows(), parameters.cols());
  for (Index k = 0; k < parameters.cols(); ++k) {
    const Vector at = to_vector(column(parameters, k));
    const double occupancy = sum(column(weights, k));
    const auto fit = [&](const Vector& other) {
      if (!emission.is_valid(other.data())) return -infinity;
      const double moved = counts_moved(emission, values, column(weights, k), at, other);
      return std::isnan(moved) ? -infinity : -moved;
    };
    // A state with few counts must not pass for one at a bound, so the margin shrinks with them.
    const double margin = negligible_count * std::min(negligible_count * occupancy, 1.0);
    for (Index i = 0; i < emission.size() && !emission.is_tied(i); ++i) {
      if (occupancy < negligible_count || emission.constraint.binds(i, at.data()) ||
          Profile{fit, at, 0, i, emission.info[to_size(i)]}.is_as_good_at_an_end(margin))
        flags(i, k) = 1;
    }
  }
  return flags;
}

inline Status status_of(const Problem& problem, const EmRun& state) {
  const Parameters& at = state.at;
  Status status = state.converged ? Status::converged : Status::iteration_limit;
  for (Index c = 0; const Matrix& own : at.emissions) {
    const Matrix weights = problem.encoded.sums_in(c, state.weights, at.states());
    Status verdict = problem.emission(c).verdict(own, problem.values(c), weights);
    if (state.converged && verdict != Status::unnormalised &&
        !all_zero(boundaries(problem.emission(c), own, problem.values(c), weights)))
      verdict = Status::boundary;
    status = gravest(status, verdict);
    ++c;
  }
  if (at.slopes.empty()) return status;
  BaumWelch em(problem, at.states());
  em.expect(at);
  for (Index i = 0; i < at.states(); ++i) {
    if (!all_zero(em.logit_m_step(at, i).separated())) status = gravest(status, Status::separation);
  }
  return status;
}

/// The nonzero entries of `initial` and `transition` are those that were free to be fitted.
inline HmmSummary summarise(const Problem& problem, const EmRun& state, const Vector& initial,
                            const Matrix& transition) {
  const Index states = state.at.states();
  const auto nonzeros = [](View p) { return p.size() - std::count(p.begin(), p.end(), 0.0); };
  const Emission& emission = problem.emission(0);
  const auto parameters = static_cast<int>(
      problem.channels() * (states * emission.size() - (states - 1) * emission.tied) +
      (nonzeros(transition) - states) * (1 + state.at.slopes.size()) +
      (problem.stationary ? 0 : nonzeros(initial) - 1));
  const double observations = sum(problem.frequencies);
  HmmSummary summary{.log_likelihood = state.log_likelihood(),
                     .status = status_of(problem, state),
                     .iterations = state.iterations(),
                     .trace = state.trace,
                     .stationary = problem.stationary,
                     .parameters = parameters,
                     .observations = static_cast<Index>(observations),
                     .aic = -2 * state.log_likelihood() + 2 * parameters,
                     .bic = -2 * state.log_likelihood() + std::log(observations) * parameters,
                     .occupancy = times(state.weights, filled(state.weights.cols(), 1)),
                     .empty_states = {},
                     .switching_coefficients = problem.data.switching};
  for (int k = 0; k < states; ++k) {
    if (summary.occupancy[k] < negligible_count) summary.empty_states.push_back(k);
  }
  return summary;
}

/// A user's emission may be too wide to sum for its mean, or not sum to one. That of its counts
/// then stands in.
inline double state_mean(const Problem& problem, const EmRun& state, Index c, Index k) {
  try {
    return problem.emission(c).mean(&state.at.emissions[c](0, k));
  } catch (const std::exception&) {
    const Matrix weights = problem.encoded.sums_in(c, state.weights, state.at.states());
    return dot(column(weights, k), problem.sizes[c]) /
           std::max(sum(column(weights, k)), fewest_visits);
  }
}

/// By the sum of the channels' means.
inline void order_by_mean(const Problem& problem, EmRun& state) {
  Vector means = zeros(state.at.states());
  for (Index k = 0; k < means.size(); ++k) {
    for (Index c = 0; c < problem.channels(); ++c) means[k] += state_mean(problem, state, c, k);
  }
  const List<Index> order = ranking(means.data(), means.size());
  state.at = state.at.reordered(order);
  state.weights = rows_at(state.weights, order);
}

}  // namespace countdist::detail::hmm
