#pragma once

// The M-step with regressors: a weighted regression in each state, joined by any coefficients that
// the states have in common.

#include <countdist/detail/hmm/any_family.hpp>
#include <countdist/detail/hmm/linked_emissions.hpp>

namespace countdist::detail::hmm {

/// A point holds each state's own parameters in turn, and then the common ones.
class LinkedMStep {
 public:
  /// `rows` has the row of the series y that each row of `weights` belongs to.
  LinkedMStep(const AnyFamily& family, const AnyLikelihood& likelihood, CountSpan y,
              const Regressors& regressors, CountSpan rows, const Matrix& weights)
      : family_(family),
        likelihood_(likelihood),
        y_(y),
        regressors_(regressors),
        own_(family.size() - family.tied) {
    for (Index k = 0; k < weights.cols(); ++k) {
      const double total = sum(column(weights, k));
      if (total < fewest_visits) continue;
      State& state = states_.emplace_back(State{k});
      // As in shares_of, weights that rounding hides must not rule out parameters.
      std::vector<Index> kept;
      for (Index s = 0; s < weights.rows(); ++s) {
        if (weights(s, k) > 1e-15 * total) kept.push_back(s);
      }
      state.weights.resize(std::ssize(kept));
      state.design = filled(std::ssize(kept), 1 + regressors.covariates.cols(), 1);
      for (Index i = 0; i < state.weights.size(); ++i) {
        state.rows.push_back(rows[to_size(kept[to_size(i)])]);
        state.weights[i] = weights(kept[to_size(i)], k);
        for (Index j = 1; j < state.design.cols(); ++j)
          state.design(i, j) = regressors.covariates(static_cast<Index>(state.rows.back()), j - 1);
      }
    }
  }

  /// Moves `emissions` toward the maximum, and never to a worse point.
  BoundedMaximum maximise(Matrix& emissions, int max_iterations = 100) const {
    OnePassPerStep latest;
    const auto evaluate = [this](const Vector& x, GradientHessian* derivatives) {
      return sum_states(x, derivatives, false);
    };
    BoundedProblem problem{[&](const Vector& x, GradientHessian* derivatives) {
      return latest(evaluate, x, derivatives);
    }};
    problem.ranges.resize(to_size(size()));
    Vector start(size());
    for_each_entry([&](Index place, Index i, Index k) {
      problem.ranges[to_size(place)] = family_.info[to_size(i)];
      start[place] = emissions(i, k);
    });
    if (likelihood_.has_slacks()) {
      problem.barrier = [this](const Vector& x, GradientHessian* derivatives) {
        return sum_states(x, derivatives, true);
      };
      problem.barrier_terms = std::ssize(states_) * std::ssize(y_);
    }
    const double before = problem.barrier ? evaluate(start, nullptr) : -infinity;
    BoundedMaximum best =
        maximise_within(problem, start, {.max_iterations = max_iterations, .tolerance = 1e-9});
    if (!(best.value > before)) return best;
    for_each_entry([&](Index place, Index i, Index k) { emissions(i, k) = best.x[place]; });
    for (Index i = own_; i < family_.size(); ++i)
      set_row(emissions, i, filled(emissions.cols(), best.x[place_of(0, i)]));
    return best;
  }

  /// Calls body(place, i, k) with the place in a point of parameter i of state k.
  template <class Body>
  void for_each_entry(const Body& body) const {
    for (Index n = 0; n < std::ssize(states_); ++n) {
      for (Index i = 0; i < family_.size(); ++i)
        body(place_of(n, i), i, states_[to_size(n)].number);
    }
  }

 private:
  struct State {
    Index number;
    std::vector<Count> rows = {};
    Vector weights = {};
    Matrix design = {};  // Ones, and then the covariates.
  };

  Index size() const { return std::ssize(states_) * own_ + family_.tied; }
  Index place_of(Index n, Index i) const {
    return i < own_ ? n * own_ + i : (std::ssize(states_) - 1) * own_ + i;
  }

  // Of the log masses, or of the logs of the rows' slacks.
  double sum_states(const Vector& x, GradientHessian* derivatives, bool of_slacks) const {
    if (derivatives != nullptr) *derivatives = {zeros(size()), zeros(size(), size())};
    double value = 0;
    Vector at(family_.size());
    Derivatives terms;
    for (Index n = 0; n < std::ssize(states_) && value > -infinity; ++n) {
      const State& state = states_[to_size(n)];
      for (Index i = 0; i < at.size(); ++i) at[i] = x[place_of(n, i)];
      if (!family_.is_valid(at.data())) return -infinity;
      const GatheredRows rows(y_, regressors_, state.rows);
      const Givens given = rows.given(likelihood_, at.data());
      const Matrix f = latents_at(likelihood_, at.data(), regressors_, state.rows);
      terms.logp.resize(f.rows());
      if (of_slacks) {
        likelihood_.log_slacks(given.shared, rows.y, f, terms);
      } else if (derivatives != nullptr) {
        likelihood_.derivatives(given, rows.y, f, terms);
      } else {
        likelihood_.logp(given, rows.y, f, terms.logp.data());
      }
      const Vector weights = of_slacks ? filled(f.rows(), 1) : state.weights;
      value += dot(terms.logp, weights);
      if (derivatives != nullptr) add_derivatives(n, terms, weights, *derivatives);
    }
    return std::isfinite(value) ? value : -infinity;
  }

  void add_derivatives(Index n, const Derivatives& terms, const Vector& weights,
                       GradientHessian& total) const {
    const Matrix& design = states_[to_size(n)].design;
    for (Index i = 0; i < family_.size(); ++i) {
      const auto [k, j] = action_of(likelihood_, design.cols() - 1, i);
      const Vector weighted = elementwise_product(column(design, j), weights);
      total.gradient[place_of(n, i)] += dot(weighted, column(terms.gradient, k));
      for (Index other = 0; other <= i; ++other) {
        const auto [l, m] = action_of(likelihood_, design.cols() - 1, other);
        const View second = column(terms.packed_hessian, packed(k, l));
        const View through = column(design, m);
        double& entry = total.hessian(place_of(n, i), place_of(n, other));
        entry += sum_of(weighted.size(),
                        [&](auto at) { return at(weighted) * at(second) * at(through); });
        total.hessian(place_of(n, other), place_of(n, i)) = entry;
      }
    }
  }

  const AnyFamily& family_;
  const AnyLikelihood& likelihood_;
  CountSpan y_;
  const Regressors& regressors_;
  Index own_;
  std::vector<State> states_;
};

}  // namespace countdist::detail::hmm
