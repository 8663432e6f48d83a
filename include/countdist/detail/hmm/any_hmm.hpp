#pragma once

// What a given model says about a series, for any family.

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/hmm/emission_table.hpp>
#include <countdist/hmm/results.hpp>
#include <countdist/hmm/sequences.hpp>

namespace countdist::detail::hmm {

/// The sequences as spans, once no count is found negative.
inline std::vector<CountSpan> checked_series(std::string_view function, const Sequences& y) {
  std::vector<CountSpan> all;
  for (Index i = 0; i < y.size(); ++i) {
    check_counts(function, y[i], y.size() == 1 ? "y" : element("y", i));
    all.push_back(as_span(y[i]));
  }
  return all;
}

inline Index steps_in(const Sequences& y) {
  Index steps = 0;
  for (Index i = 0; i < y.size(); ++i) steps += y[i].size();
  return steps;
}

/// An Hmm without its type. The members without a comment are those of that class.
struct AnyHmm {
  const Chain& chain;
  LogMasses log_masses;

  /// Of y, where the state of its first count has these hybrid probabilities.
  COUNTDIST_ENTRY double log_mass(Vector predicted, CountSpan y) const;
  COUNTDIST_ENTRY double log_likelihood(std::span<const CountSpan> all) const;
  /// The hybrid probabilities of the state that follows y.
  COUNTDIST_ENTRY Vector predicted_after(const Counts& y, std::string_view function) const;
  COUNTDIST_ENTRY Matrix filter(const Counts& y) const;
  COUNTDIST_ENTRY Matrix smooth(const Counts& y) const;
  COUNTDIST_ENTRY std::vector<int> viterbi(const Counts& y) const;
  COUNTDIST_ENTRY Eigen::MatrixXi sample_states(const Counts& y, Index draws,
                                                FunctionRef<double()> uniform) const;
  COUNTDIST_ENTRY PseudoResiduals pseudo_residuals(const Counts& y, Given given,
                                                   const LogTails& log_tails) const;
};

/// Checks the probabilities, and makes their sums exact.
COUNTDIST_ENTRY void check_chain(Vector& initial, Matrix& transition, Index states);

/// The long-run share of time in each state.
COUNTDIST_ENTRY Vector long_run_shares(const Vector& initial, const Matrix& transition);

/// The log probabilities of the states, `steps` after the hybrid ones in `predicted`.
COUNTDIST_ENTRY Vector log_probabilities_after(Chain chain, Vector predicted, std::int64_t steps);

}  // namespace countdist::detail::hmm

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/hmm/log_likelihood.hpp>
#include <countdist/detail/hmm/residuals.hpp>
#include <countdist/detail/hmm/stationary.hpp>
#include <countdist/detail/hmm/viterbi.hpp>

namespace countdist::detail::hmm {

COUNTDIST_ENTRY double AnyHmm::log_mass(Vector predicted, CountSpan y) const {
  return advance(chain, log_masses, without_last_gaps(y), predicted).value;
}

COUNTDIST_ENTRY double AnyHmm::log_likelihood(std::span<const CountSpan> all) const {
  double total = 0;
  for (const CountSpan series : all) {
    total += log_mass(chain.start, series);
  }
  return total;
}

COUNTDIST_ENTRY Vector AnyHmm::predicted_after(const Counts& y, std::string_view function) const {
  Vector predicted = chain.start;
  const auto [value, t] = advance(chain, log_masses, as_span(y), predicted);
  if (std::isinf(value)) reject_impossible(function, element("y", t), log_masses.count_of(y[t]));
  return predicted;
}

COUNTDIST_ENTRY Matrix AnyHmm::filter(const Counts& y) const {
  return Decoder("Hmm::filter", chain, log_masses, y).filter();
}

COUNTDIST_ENTRY Matrix AnyHmm::smooth(const Counts& y) const {
  return Decoder("Hmm::smooth", chain, log_masses, y).smooth();
}

COUNTDIST_ENTRY std::vector<int> AnyHmm::viterbi(const Counts& y) const {
  return viterbi_path({"Hmm::viterbi", chain, log_masses, y});
}

COUNTDIST_ENTRY Eigen::MatrixXi AnyHmm::sample_states(const Counts& y, Index draws,
                                                      FunctionRef<double()> uniform) const {
  require(draws >= 1, "Hmm::sample_states", "draws", draws, ">= 1");
  return Decoder("Hmm::sample_states", chain, log_masses, y).sample(draws, uniform);
}

COUNTDIST_ENTRY PseudoResiduals AnyHmm::pseudo_residuals(const Counts& y, Given given,
                                                         const LogTails& log_tails) const {
  return find_residuals({"Hmm::pseudo_residuals", chain, log_masses, y}, given, log_tails);
}

/// Takes probabilities that sum to one within what typing six digits or using floats allows.
inline Vector checked_probabilities(const std::string& name, Vector values) {
  for (Index k = 0; k < values.size(); ++k) {
    if (!(values[k] >= 0 && values[k] <= 1)) check_probability("Hmm", element(name, k), values[k]);
  }
  const double error = std::abs(sum(values) - 1);
  require(error <= 1e-6, "Hmm", "the sum of " + name, sum(values), "1");
  if (error > 1e-15) normalise(values);
  return values;
}

COUNTDIST_ENTRY void check_chain(Vector& initial, Matrix& transition, Index states) {
  if (states == 0) reject<std::invalid_argument>("Hmm", "the number of emissions", 0, ">= 1");
  require_size("Hmm", "the size of initial", initial.size(), states, "one per emission");
  require_size("Hmm", "transition.rows()", transition.rows(), states, "one per emission");
  require_size("Hmm", "transition.cols()", transition.cols(), states, "one per emission");
  initial = checked_probabilities("initial", initial);
  for (Index i = 0; i < states; ++i) {
    set_row(transition, i, checked_probabilities(element("transition", i), row(transition, i)));
  }
}

COUNTDIST_ENTRY Vector long_run_shares(const Vector& initial, const Matrix& transition) {
  return LimitingMatrix(transition).from(initial);
}

COUNTDIST_ENTRY Vector log_probabilities_after(Chain chain, Vector predicted, std::int64_t steps) {
  const Vector gap = zeros(chain.states);
  LogStep step(chain.states);
  while (steps > 0) {
    if (steps > 1024 && steps % 2 == 0) {
      chain = {gap, squared(top_left(chain.backward, chain.states, chain.states))};
      steps /= 2;
    } else {
      step.condition(predicted.data(), gap.data());
      step.predict(chain, predicted.data());
      --steps;
    }
  }
  return mapped(View(predicted).head(chain.states), log_of_hybrid);
}

}  // namespace countdist::detail::hmm

#endif
