#pragma once

// The M-step with regressors: a weighted regression in each state, joined by any coefficients that
// the states have in common.

#include <countdist/detail/design/objective.hpp>
#include <countdist/detail/hmm/emission.hpp>

namespace countdist::detail::hmm {

/// A point holds each state's own parameters in turn, and then the common ones.
class LinkedMStep {
 public:
  static constexpr int most_steps = 100;  ///< Of Newton's method, to reach the maximum.

  /// `rows` has the row of `data` that each row of `weights` belongs to.
  LinkedMStep(const Emission& family, const Observations& data, CountSpan rows,
              const Matrix& weights)
      : family_(family),
        likelihood_(*family.likelihood()),
        data_(data),
        own_(family.size() - family.tied) {
    for (Index k = 0; k < weights.cols(); ++k) {
      const double total = sum(column(weights, k));
      if (total < fewest_visits) continue;
      State& state = states_.emplace_back(State{k, zeros(data.X.size)});
      for (Index s = 0; s < weights.rows(); ++s) {
        // As in shares_of, weights that rounding hides must not rule out parameters.
        constexpr double rounding = 1e-15;
        if (weights(s, k) > rounding * total)
          state.weights[static_cast<Index>(rows[to_size(s)])] = weights(s, k);
      }
    }
  }

  /// Moves `emissions` toward the maximum, and never to a worse point.
  BoundedMaximum maximise(Matrix& emissions, int max_iterations = most_steps) const {
    OnePassPerStep latest;
    const auto evaluate = [this](const Vector& x, GradientHessian* derivatives) {
      return sum_states(x, derivatives, Terms::log_mass);
    };
    const auto objective = [&](const Vector& x, GradientHessian* derivatives) {
      return latest(evaluate, x, derivatives);
    };
    const auto barrier = [this](const Vector& x, GradientHessian* derivatives) {
      return sum_states(x, derivatives, Terms::log_slack);
    };
    BoundedProblem problem{referring_to(objective)};
    problem.ranges.resize(to_size(size()));
    Vector start(size());
    for_each_entry([&](Index place, Index i, Index k) {
      problem.ranges[to_size(place)] = family_.info[to_size(i)];
      start[place] = emissions(i, k);
    });
    if (likelihood_.has_slacks()) {
      problem.barrier = referring_to(barrier);
      problem.barrier_terms = states_.size() * data_.X.size;
    }
    const double before = problem.barrier ? evaluate(start, nullptr) : -infinity;
    constexpr double least_gain = 1e-9;  // In the expected log-likelihood.
    BoundedMaximum best = maximise_within(problem, start, {max_iterations, least_gain});
    if (!(best.value > before)) return best;
    for_each_entry([&](Index place, Index i, Index k) { emissions(i, k) = best.x[place]; });
    for (Index i = own_; i < family_.size(); ++i)
      set_row(emissions, i, filled(emissions.cols(), best.x[place_of(0, i)]));
    return best;
  }

  /// Calls body(place, i, k) with the place in a point of parameter i of state k.
  template <class Body>
  void for_each_entry(const Body& body) const {
    for (Index n = 0; n < states_.size(); ++n) {
      for (Index i = 0; i < family_.size(); ++i) body(place_of(n, i), i, states_[n].number);
    }
  }

 private:
  struct State {
    Index number;
    Vector weights;
  };

  Index size() const { return states_.size() * own_ + family_.tied; }
  Index place_of(Index n, Index i) const {
    return i < own_ ? n * own_ + i : (states_.size() - 1) * own_ + i;
  }

  // The place of a state's parameter i in the point of its regression.
  Index in_regression(Index i) const {
    const auto [k, j] = action_of(likelihood_, data_.X.cols - 1, i);
    return k + std::min(k, likelihood_.latents) * (data_.X.cols - 1) + j;
  }

  double sum_states(const Vector& x, GradientHessian* derivatives, Terms terms) const {
    if (derivatives != nullptr) *derivatives = {zeros(size()), zeros(size(), size())};
    double value = 0;
    Vector at(family_.size());
    GradientHessian own;
    Observations rows = data_;
    for (Index n = 0; n < states_.size(); ++n) {
      for (Index i = 0; i < at.size(); ++i) at[in_regression(i)] = x[place_of(n, i)];
      Vector weights = states_[n].weights;
      // The barrier must keep a row within bounds, however little it weighs.
      if (terms == Terms::log_slack) weights = mapped(weights, [](double w) { return w > 0; });
      rows.weights = weights.data();
      value += sum_rows(rows, likelihood_, at, terms, derivatives != nullptr ? &own : nullptr);
      if (!std::isfinite(value)) return -infinity;
      for (Index i = 0; i < at.size() && derivatives != nullptr; ++i) {
        derivatives->gradient[place_of(n, i)] += own.gradient[in_regression(i)];
        for (Index j = 0; j < at.size(); ++j)
          derivatives->hessian(place_of(n, i), place_of(n, j)) +=
              own.hessian(in_regression(i), in_regression(j));
      }
    }
    return value;
  }

  const Emission& family_;
  const AnyLikelihood& likelihood_;
  const Observations& data_;
  Index own_;
  List<State> states_;
};

}  // namespace countdist::detail::hmm
