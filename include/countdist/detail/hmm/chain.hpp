#pragma once

// The hidden chain, and one step of its forward recursion in log space. With A[t](i, j) the
// probability of a move from state i into state j at step t, and b[t] the masses of its counts,
//
//   predicted[t](j) = sum over i of filtered[t - 1](i) A[t](i, j)
//   filtered[t](j)  = predicted[t](j) b[t](j) / (the sum of that over j)
//
// The recursions carry the predicted probabilities up to a common factor. Each is in a hybrid form:
// a positive number is the value itself, and a negative one is the log of a value below
// `smallest_scaled`. While all are positive, the scaled steps need no exp, log or division.

#include <countdist/core/count.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>

namespace countdist::detail::hmm {

/// Underflow costs a term at most 1e-304, which a sum above this cannot feel; and the reciprocals
/// of such sums can be added up without overflow.
inline constexpr double smallest_scaled = 1e-200;

/// Below this many expected visits, underflow may have taken the digits that an M-step needs.
inline constexpr double fewest_visits = 1e-90;

/// An expected number of counts, or of moves, that is as good as none.
inline constexpr double negligible_count = 0.01;

inline double to_hybrid(double value) { return value >= smallest_scaled ? value : std::log(value); }
inline double log_of_hybrid(double hybrid) { return hybrid > 0 ? std::log(hybrid) : hybrid; }

inline void normalise_rows(Matrix& matrix) {
  for (Index i = 0; i < matrix.rows(); ++i) {
    double total = 0;
    for (Index j = 0; j < matrix.cols(); ++j) total += matrix(i, j);
    for (Index j = 0; j < matrix.cols(); ++j) matrix(i, j) /= total;
  }
}

/// Vectors of states are padded to fill their registers. A padding state is a copy of state
/// 0 that leads nowhere, so it neither trips the test for underflow nor adds to any sum.
constexpr Index padded_width(Index states) {
  return states <= 2 ? 2 : states <= 4 ? 4 : (states + 7) / 8 * 8;
}

/// The matrices B[q] of transition_logit.hpp: the logs of A, and then the slopes of each covariate.
using Logits = List<Matrix>;

inline Logits logits_of(const Matrix& transition, const Logits& slopes) {
  const Vector logs = mapped(transition, [](double p) { return std::log(p); });
  Logits all{to_matrix(logs, transition.rows(), transition.cols())};
  for (const Matrix& own : slopes) all.push_back(own);
  return all;
}

/// A view of one A[t], and of its logs.
struct Transition {
  const double* probabilities;
  const double* logs;
  Index from_stride;
  Index to_stride;

  double operator()(Index i, Index j) const {
    return probabilities[i * from_stride + j * to_stride];
  }
  double log(Index i, Index j) const { return logs[i * from_stride + j * to_stride]; }
  Transition transposed() const { return {probabilities, logs, to_stride, from_stride}; }
};

/// Steps of one kind have the same matrix. The padded matrices of all kinds stand side by side.
struct Chain {
  /// The caller sets the entries.
  Chain(const Vector& initial, Index matrices, std::vector<Count> kind_of_step)
      : states(initial.size()),
        width(padded_width(states)),
        kinds(std::move(kind_of_step)),
        start(width),
        forward(zeros(width, width * matrices)),
        backward(forward),
        logs(forward) {
    for (Index j = 0; j < width; ++j) start[j] = to_hybrid(initial[j < states ? j : 0]);
  }

  /// With the same matrix at every step.
  Chain(const Vector& initial, const Matrix& A) : Chain(initial, 1, {}) {
    for (Index j = 0; j < states; ++j) {
      for (Index i = 0; i < states; ++i) set(0, i, j, A(i, j), std::log(A(i, j)));
    }
  }

  void set(Index kind, Index i, Index j, double probability, double log) {
    forward(j, kind * width + i) = backward(i, kind * width + j) = probability;
    logs(i, kind * width + j) = log;
    for (Index k = states; k < width && j == 0; ++k) forward(k, kind * width + i) = probability;
  }

  bool is_constant() const { return kinds.empty(); }

  /// Where A[t] begins. The move out of the last step is never used, so any matrix serves for it.
  Index first_column(Index t) const {
    return t < std::ssize(kinds) ? width * static_cast<Index>(kinds[to_size(t)]) : 0;
  }

  Transition into(Index t) const {
    return {&backward(0, first_column(t)), &logs(0, first_column(t)), 1, width};
  }

  Index states;
  Index width;
  std::vector<Count> kinds;  ///< Of each step; empty if there is but one.
  Vector start;              ///< The initial probabilities, in hybrid form.
  Matrix forward;            ///< Transposed.
  Matrix backward;           ///< Padded with zeros.
  Matrix logs;
};

/// One step of the recursions that loses nothing, however small the probabilities.
struct LogStep {
  explicit LogStep(Index states) : filtered(zeros(states)), log_filtered(filtered) {}

  /// Bayes' rule. Returns the log of the sum of predicted * mass; if that is -inf, the count is
  /// impossible and the filtered probabilities mean nothing.
  double condition(const double* predicted, const double* log_mass) {
    double largest = -infinity;
    for (Index k = 0; k < states(); ++k) {
      log_filtered[k] = log_of_hybrid(predicted[k]) + log_mass[k];
      largest = std::max(largest, log_filtered[k]);
    }
    if (largest == -infinity) return largest;
    double total = 0;
    for (Index k = 0; k < states(); ++k) {
      log_filtered[k] -= largest;
      filtered[k] = exp_or_zero(log_filtered[k]);
      total += filtered[k];
    }
    const double log_total = std::log(total);
    for (Index k = 0; k < states(); ++k) {
      filtered[k] /= total;
      log_filtered[k] -= log_total;
    }
    has_begun = true;
    return largest + log_total;
  }

  /// Writes the hybrid probabilities of the next state, padded.
  void predict(const Transition& A, double* next) const {
    for (Index j = 0; j < states(); ++j) next[j] = arrival(A, j);
    std::fill(next + states(), next + padded_width(states()), next[0]);
  }

  /// The same for step t of a chain, which starts afresh if there has been no step before.
  void predict(const Chain& chain, Index t, Vector& next) const {
    next = chain.start;
    if (has_begun) predict(chain.into(t), next.data());
  }

  /// Writes the probabilities of the present state, given that the next one is j.
  void origins(const Transition& A, Index j, double* probabilities) const {
    const double total = arrival(A, j);
    for (Index i = 0; i < states(); ++i) {
      const double joint = filtered[i] * A(i, j);
      probabilities[i] = joint >= smallest_scaled
                             ? joint / total
                             : exp_or_zero(log_filtered[i] + A.log(i, j) - log_of_hybrid(total));
    }
  }

  Vector filtered;
  Vector log_filtered;
  bool has_begun = false;

 private:
  Index states() const { return filtered.size(); }

  double arrival(const Transition& A, Index j) const {
    double sum = 0;
    for (Index i = 0; i < states(); ++i) sum += filtered[i] * A(i, j);
    if (sum >= smallest_scaled) return sum;
    return log_sum_exp(states(), [&](Index i) { return log_filtered[i] + A.log(i, j); });
  }
};

}  // namespace countdist::detail::hmm
