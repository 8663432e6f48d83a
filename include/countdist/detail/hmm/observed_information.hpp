#pragma once

// Standard errors from the observed information. One E-step gives the exact gradient (Fisher's
// identity), and central differences of that give the Hessian.

#include <optional>

#include <countdist/detail/hmm/boundary.hpp>
#include <countdist/hmm/results.hpp>

namespace countdist::detail::hmm {

/// The likelihood around a fit, in coordinates that have no bounds: the log of each probability
/// over the largest of its row, and the free form of each emission's parameter.
class ObservedInformation {
 public:
  ObservedInformation(const Problem& problem, Parameters centre)
      : problem_(problem), centre_(std::move(centre)), em_(problem, centre_.states()) {
    if (em_.expect(centre_) == -infinity) em_.reject_start();
    const Index states = centre_.states();
    fixed_.initial.resize(states);
    fixed_.transition.resize(states, states);
    for (Index i = 0; i < states; ++i) {
      add_probabilities(Part::transition, i, row(em_.moves(), i));
      fixed_.initial[i] = std::min(centre_.initial[i], 1 - centre_.initial[i]) < 1e-8;
    }
    if (!problem.stationary) add_probabilities(Part::initial, 0, em_.starts());
    fixed_.emissions = emission_boundaries(problem, centre_.emissions, em_.weights());
    const Scores scores = scores_at(centre_);
    for (Index k = 0; k < states; ++k) add_emission(k, scores);
  }

  HmmStandardErrors standard_errors() {
    const Index size = std::ssize(axes_);
    Matrix hessian(size, size);
    Matrix jacobian(flattened(centre_).size(), size);
    for (Index c = 0; c < size; ++c) {
      const Axis& axis = axes_[to_size(c)];
      const Parameters up = moved(axis, axis.step);
      const Parameters down = moved(axis, -axis.step);
      const auto difference = [&](const Vector& above, const Vector& below, MutableView result) {
        assign(result, [&](auto at) { return (at(above) - at(below)) / (2 * axis.step); });
      };
      difference(gradient(up), gradient(down), column(hessian, c));
      for (Index r = 0; r < c; ++r)
        hessian(r, c) = hessian(c, r) = (hessian(r, c) + hessian(c, r)) / 2;
      difference(flattened(up), flattened(down), column(jacobian, c));
    }

    std::optional<Matrix> covariance = covariance_from(hessian);
    for (Index c = 0; c < size && covariance; ++c) {
      // What is left of the information after the states were hidden must exceed its own error.
      if (!((*covariance)(c, c) * axes_[to_size(c)].information < 1e6)) covariance.reset();
    }

    const Index n = centre_.states();
    HmmStandardErrors result{{Vector(n), Matrix(n, n), Matrix(n, problem_.family.size())}, fixed_};
    result.status = Status::converged;
    const Matrix half = covariance ? times(jacobian, *covariance) : Matrix();
    Index row = 0;
    const auto fill = [&](double* errors, const bool* fixed, Index count) {
      for (Index i = 0; i < count; ++i, ++row) {
        double variance = covariance && !fixed[i] ? 0 : undefined;
        for (Index c = 0; c < half.cols() && !fixed[i]; ++c)
          variance += half(row, c) * jacobian(row, c);
        errors[i] = std::sqrt(std::abs(variance));
        if (fixed[i]) result.status = Status::boundary;
      }
    };
    fill(result.initial.data(), fixed_.initial.data(), n);
    fill(result.transition.data(), fixed_.transition.data(), n * n);
    fill(result.emissions.data(), fixed_.emissions.data(), fixed_.emissions.size());
    if (!covariance) result.status = Status::rank_deficient;
    return result;
  }

 private:
  enum class Part { initial, transition, emission };

  struct Axis {
    Part part;
    Index state;
    Index entry;
    double information;  // What it would be if the states were known.
    double step = 1e-4;
  };

  // Of the derivatives of the log masses in free coordinates, with a column per state.
  struct Scores {
    Matrix sums;
    Matrix squares;
  };

  void add_probabilities(Part part, Index state, const Vector& expected) {
    const Index largest =
        std::max_element(expected.data(), expected.data() + expected.size()) - expected.data();
    const auto fixed = [&](Index j) -> bool& {
      return part == Part::initial ? fixed_.initial[j] : fixed_.transition(state, j);
    };
    fixed(largest) = true;  // It is 1, unless another is free.
    for (Index j = 0; j < expected.size(); ++j) {
      if (j == largest) continue;
      fixed(j) = expected[j] < negligible_count;
      if (fixed(j)) continue;
      fixed(largest) = false;
      axes_.push_back({part, state, j, expected[j]});
    }
  }

  bool is_tied(Index i) const { return i >= problem_.family.size() - problem_.family.tied; }

  // A parameter that all states have in common goes with the first.
  void add_emission(Index k, const Scores& scores) {
    for (Index i = 0; i < problem_.family.size(); ++i) {
      if (fixed_.emissions(k, i) || (k > 0 && is_tied(i))) continue;
      Axis axis{Part::emission, k, i, scores.squares(i, k)};
      // A small part of a standard error, so that no count changes its state over the step.
      axis.step = std::min(axis.step, 1e-3 / std::sqrt(axis.information));
      const Vector at = to_vector(column(centre_.emissions, k));
      const auto in_domain = [&](const Vector& other) {
        return problem_.family.is_valid(other.data()) ? 0 : -infinity;
      };
      fixed_.emissions(k, i) =
          Profile{in_domain, at, 0, i, problem_.family.info[to_size(i)]}.is_blocked(axis.step);
      if (!fixed_.emissions(k, i)) axes_.push_back(axis);
    }
  }

  Parameters moved(const Axis& axis, double by) const {
    Parameters at = centre_;
    if (axis.part == Part::initial) {
      at.initial[axis.entry] *= std::exp(by);
      normalise(at.initial);
    } else if (axis.part == Part::transition) {
      at.transition(axis.state, axis.entry) *= std::exp(by);
      normalise_rows(at.transition);
      if (problem_.stationary) at.initial = LimitingMatrix(at.transition).stationary();
    } else {
      const ParameterInfo& info = problem_.family.info[to_size(axis.entry)];
      double& value = at.emissions(axis.entry, axis.state);
      value = from_free(info, to_free(info, value) + by).value;
      if (is_tied(axis.entry)) set_row(at.emissions, axis.entry, filled(at.states(), value));
    }
    return at;
  }

  Scores scores_at(const Parameters& at) const {
    Scores result{zeros(at.emissions.rows(), at.states()), zeros(at.emissions.rows(), at.states())};
    for (Index k = 0; k < at.states(); ++k) {
      const Matrix derivatives =
          problem_.family.scores(&at.emissions(0, k), problem_.encoded.values);
      for (Index i = 0; i < derivatives.cols(); ++i) {
        const ParameterInfo& info = problem_.family.info[to_size(i)];
        const double slope = from_free(info, to_free(info, at.emissions(i, k))).first;
        const Index owner = is_tied(i) ? 0 : k;
        for (Index s = 0; s < derivatives.rows(); ++s) {
          const double weight = em_.weights()(s, k);
          if (weight == 0) continue;
          result.sums(i, owner) += weight * derivatives(s, i) * slope;
          result.squares(i, owner) += weight * std::pow(derivatives(s, i) * slope, 2);
        }
      }
    }
    return result;
  }

  Vector gradient(const Parameters& at) {
    Vector result = filled(std::ssize(axes_), undefined);
    if (em_.expect(at) == -infinity) return result;
    const Scores scores = scores_at(at);
    Matrix from_start = zeros(at.states(), at.states());
    if (problem_.stationary)
      from_start = LimitingMatrix(at.transition).gradient(at.transition, em_.starts());
    for (Index c = 0; c < result.size(); ++c) {
      const Axis& axis = axes_[to_size(c)];
      const Index i = axis.state;
      const Index j = axis.entry;
      if (axis.part == Part::initial) {
        result[c] = em_.starts()[j] - at.initial[j] * sum(em_.starts());
      } else if (axis.part == Part::transition) {
        result[c] =
            em_.moves()(i, j) + at.transition(i, j) * (from_start(i, j) - sum(row(em_.moves(), i)));
      } else {
        result[c] = scores.sums(j, i);
      }
    }
    return result;
  }

  // In the order of HmmTable's members, each by columns.
  Vector flattened(const Parameters& at) const {
    Matrix emissions(at.states(), at.emissions.rows());
    for (Index k = 0; k < at.states(); ++k)
      set_row(emissions, k, problem_.family.reported(&at.emissions(0, k)));
    return joined(joined(at.initial, at.transition), emissions);
  }

  const Problem& problem_;
  Parameters centre_;
  BaumWelch em_;
  HmmTable<bool> fixed_;
  std::vector<Axis> axes_;
};

}  // namespace countdist::detail::hmm
