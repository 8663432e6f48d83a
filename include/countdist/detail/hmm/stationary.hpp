#pragma once

// Where a Markov chain goes in the long run, and the M-step of one that starts there.

#include <countdist/detail/hmm/chain.hpp>
#include <countdist/detail/math/products.hpp>

namespace countdist::detail::hmm {

/// The transition matrix of two steps. Left alone, errors in the row sums would double each time.
inline Matrix squared(const Matrix& transition) {
  Matrix result = times(transition, transition);
  normalise_rows(result);
  return result;
}

/// The limit of the powers of (I + A) / 2, by squaring. It exists for periodic and reducible chains
/// too, and as nothing is subtracted, even the rarest state's share keeps its relative accuracy.
class LimitingMatrix {
 public:
  explicit LimitingMatrix(const Matrix& transition) : powers_(1, transition) {
    multiply_by(powers_[0], 0.5);
    for (Index k = 0; k < transition.rows(); ++k) powers_[0](k, k) += 0.5;
    // The slowest chain that doubles can describe mixes in 2^1074 steps.
    constexpr int most_doublings = 1200;
    constexpr double last_change = 1e-10;  // Each doubling squares the error.
    for (int doubling = 0; doubling < most_doublings; ++doubling) {
      Matrix next = squared(limit());
      bool settled = true;
      for (Index i = 0; i < next.size() && settled; ++i)
        settled = std::abs(next(i) - limit()(i)) <= last_change * next(i);
      powers_.push_back(std::move(next));
      if (settled) break;
    }
  }

  /// The long-run share of time in each state.
  Vector from(const Vector& initial) const { return times(transposed(limit()), initial); }

  /// The stationary distribution; if there are several, the one reached from a uniform start.
  Vector stationary() const {
    const Index n = limit().rows();
    return from(filled(n, 1 / static_cast<double>(n)));
  }

  /// The derivative of the sum of starts[k] log stationary[k], as probability moves to each entry
  /// of the transition matrix from the rest of its row (Schweitzer, 1968).
  Matrix gradient(const Matrix& transition, const Vector& starts) const {
    const Vector share = stationary();
    const Index n = share.size();
    // Solves (I - A) h = starts / share - its long-run mean, by doubling the terms of the series.
    Vector h(n);
    for (Index k = 0; k < n; ++k) h(k) = share[k] > 0 ? starts[k] / share[k] / 2 : 0;
    for (const Matrix& power : powers_) {
      add_scaled(h, -1, times(limit(), h));
      add_scaled(h, 1, times(power, h));
    }
    const Vector row_mean = times(transition, h);
    Matrix result(n, n);
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) result(i, j) = share[i] * (h(j) - row_mean(i));
    }
    return result;
  }

 private:
  const Matrix& limit() const { return powers_.back(); }

  List<Matrix> powers_;
};

/// The sum of weight * log(probability). Weights far below the rounding of the sum are left out,
/// since their probabilities may have underflowed.
inline double weighted_log_sum(const double* weights, const double* probabilities, Index count) {
  constexpr double least_weight = 1e-100;
  double sum = 0;
  for (Index i = 0; i < count; ++i) {
    if (weights[i] > least_weight) sum += weights[i] * std::log(probabilities[i]);
  }
  return sum;
}

/// Raises sum(moves log A) + sum(starts log stationary(A)), which has no closed maximum; any rise
/// keeps EM monotone. The step multiplies A by the ratio of the positive to the negative part of
/// the gradient, so zeros stay.
inline void refit_stationary(Matrix& transition, const Matrix& moves, const Vector& starts) {
  constexpr int most_halvings = 12;
  const Index n = starts.size();
  const auto objective = [&](const Matrix& matrix, const LimitingMatrix& its_limit) {
    return weighted_log_sum(moves.data(), matrix.data(), n * n) +
           weighted_log_sum(starts.data(), its_limit.stationary().data(), n);
  };
  const LimitingMatrix limit(transition);
  const double before = objective(transition, limit);
  const Matrix gradient = limit.gradient(transition, starts);
  Matrix trial = transition;
  for (Index i = 0; i < n; ++i) {
    const double visits = sum(row(moves, i));
    for (Index j = 0; j < n && visits > 0; ++j) {
      trial(i, j) = (moves(i, j) + transition(i, j) * std::max(gradient(i, j), 0.0)) /
                    (visits + std::max(-gradient(i, j), 0.0));
    }
  }
  for (int halvings = 0; halvings < most_halvings; ++halvings) {
    normalise_rows(trial);
    if (!all_finite(trial)) return;
    if (objective(trial, LimitingMatrix(trial)) >= before) {
      transition = trial;
      return;
    }
    assign(trial, [&](auto at) { return sqrt(at(trial)) * sqrt(at(transition)); });
  }
}

}  // namespace countdist::detail::hmm
