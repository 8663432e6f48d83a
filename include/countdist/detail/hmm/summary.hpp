#pragma once

// What is reported of a finished run of EM.

#include <countdist/detail/hmm/boundary.hpp>
#include <countdist/detail/random/permutation.hpp>
#include <countdist/hmm/results.hpp>

namespace countdist::detail::hmm {

/// The nonzero entries of `initial` and `transition` are those that were free to be fitted.
inline HmmSummary summarise(const Problem& problem, const EmRun& state, const Vector& initial,
                            const Matrix& transition) {
  const Index states = state.at.states();
  HmmSummary summary;
  summary.log_likelihood = state.log_likelihood();
  summary.iterations = state.iterations();
  summary.trace = state.trace;
  summary.stationary = problem.stationary;
  const auto nonzeros = [](const double* first, Index size) {
    return size - std::count(first, first + size, 0.0);
  };
  summary.parameters =
      static_cast<int>(states * problem.family.size() - (states - 1) * problem.family.tied +
                       nonzeros(transition.data(), states * states) - states +
                       (problem.stationary ? 0 : nonzeros(initial.data(), states) - 1));
  summary.observations = static_cast<Index>(sum(problem.frequencies));
  summary.aic = -2 * summary.log_likelihood + 2 * summary.parameters;
  summary.bic =
      -2 * summary.log_likelihood + std::log(sum(problem.frequencies)) * summary.parameters;
  summary.occupancy.resize(states);
  for (int k = 0; k < states; ++k) {
    summary.occupancy[k] = sum(column(state.weights, k));
    if (summary.occupancy[k] < negligible_count) summary.empty_states.push_back(k);
  }
  const Status verdict =
      problem.family.verdict(state.at.emissions, problem.encoded.values, state.weights);
  if (!state.converged || verdict == Status::unnormalised) {
    summary.status = verdict == Status::unnormalised ? verdict : Status::iteration_limit;
    return summary;
  }
  const Flags flags = emission_boundaries(problem, state.at.emissions, state.weights);
  summary.status =
      std::count(flags.data(), flags.data() + flags.size(), true) > 0 ? Status::boundary : verdict;
  return summary;
}

/// A user's emission may be too wide to sum for its mean, or not sum to one. That of its counts
/// then stands in.
inline double state_mean(const Problem& problem, const EmRun& state, Index k) {
  try {
    return problem.family.mean(&state.at.emissions(0, k));
  } catch (const std::exception&) {
    const double occupancy = std::max(sum(column(state.weights, k)), fewest_visits);
    return dot(column(state.weights, k), problem.values) / occupancy;
  }
}

inline void order_by_mean(const Problem& problem, EmRun& state) {
  Vector means(state.at.states());
  for (Index k = 0; k < means.size(); ++k) means[k] = state_mean(problem, state, k);
  const std::vector<Index> order = ranking(means.data(), means.size());
  state.at = state.at.reordered(order);
  state.weights = transposed(rows_at(transposed(state.weights), order));
}

}  // namespace countdist::detail::hmm
