#pragma once

// Standard errors from the observed information. By Fisher's identity one E-step gives the exact
// gradient g of the log-likelihood, and central differences of that give the Hessian H. With J the
// derivatives of the reported parameters, their covariance is J (-H)^-1 J'.

#include <optional>

#include <countdist/detail/hmm/summary.hpp>

namespace countdist::detail::hmm {

/// The likelihood around a fit, in coordinates that have no bounds: the logits of each row of
/// probabilities against its largest, and the free form of each emission's parameter.
class ObservedInformation {
 public:
  ObservedInformation(const Problem& problem, Parameters centre)
      : problem_(problem), centre_(std::move(centre)), em_(problem, centre_.states()) {}

  /// To be called first.
  double log_likelihood() { return em_.expect(centre_); }

  /// `emissions` has all of each channel's parameters, in the order of its Emission.
  HmmStandardErrors standard_errors() {
    find_axes();
    const Index size = std::ssize(axes_);
    Matrix hessian(size, size);
    Matrix jacobian(reported(centre_).size(), size);
    for (Index a = 0; a < size; ++a) {
      const Axis& axis = axes_[to_size(a)];
      const Parameters up = moved(axis, axis.step);
      const Parameters down = moved(axis, -axis.step);
      const auto difference = [&](const Vector& above, const Vector& below, MutableView result) {
        assign(result, [&](auto at) { return (at(above) - at(below)) / (2 * axis.step); });
      };
      difference(gradient(up), gradient(down), column(hessian, a));
      for (Index b = 0; b < a; ++b)
        hessian(b, a) = hessian(a, b) = (hessian(b, a) + hessian(a, b)) / 2;
      difference(reported(up), reported(down), column(jacobian, a));
    }

    // What is left of the information once the states are hidden must exceed its own error.
    constexpr double least_share = 1e-6;
    std::optional<Matrix> covariance = covariance_from(hessian);
    for (Index a = 0; a < size && covariance; ++a) {
      if (!((*covariance)(a, a) * axes_[to_size(a)].information < 1 / least_share))
        covariance.reset();
    }

    const Index n = centre_.states();
    HmmStandardErrors result{{Vector(n), Matrix(n, n), Matrix(n, fixed_.emissions.cols())},
                             fixed_,
                             Status::converged,
                             {},
                             centre_.slopes};
    const Matrix half = covariance ? times(jacobian, *covariance) : Matrix();
    Index place = 0;
    const auto fill = [&](MutableView errors, const bool* is_fixed) {
      for (double& error : errors) {
        error = covariance && !*is_fixed
                    ? std::sqrt(std::abs(dot(row(half, place), row(jacobian, place))))
                    : undefined;
        if (*is_fixed++) result.status = Status::boundary;
        ++place;
      }
    };
    fill(result.initial, fixed_.initial.data());
    fill(result.transition, fixed_.transition.data());
    fill(result.emissions, fixed_.emissions.data());
    // A slope is a contrast with the reference move, and so needs both.
    Flags unknown = fixed_.transition;
    const Matrix intercepts = logits_of(centre_.transition, {})[0];
    for (Index i = 0; i < n * n; ++i)
      unknown(i) = unknown(i) || fixed_.transition(i % n, reference_move(intercepts, i % n));
    for (Matrix& errors : result.transition_coefficients) fill(errors, unknown.data());
    if (!covariance) result.status = Status::rank_deficient;
    return result;
  }

 private:
  enum class Part { initial, transition, emission };

  struct Axis {
    Part part;
    Index state;
    Index entry;
    Index layer;         // An emission's channel, or the q of a transition's logit.
    double information;  // About what it would be if the states were known.
    double step = 1e-4;
  };

  // Of the derivatives of one channel's log masses in free coordinates, with a column per state.
  struct Scores {
    Matrix sums;
    Matrix squares;
  };

  void find_axes() {
    constexpr double near_a_bound = 1e-8;
    const Index states = centre_.states();
    fixed_ = {Eigen::VectorX<bool>(states), Flags(states, states),
              emission_boundaries(problem_, centre_, em_.totals())};
    for (Index i = 0; i < states; ++i) {
      add_probabilities(Part::transition, i, em_.moves(i));
      fixed_.initial[i] = std::min(centre_.initial[i], 1 - centre_.initial[i]) < near_a_bound;
    }
    if (!problem_.stationary) add_probabilities(Part::initial, 0, em_.starts());
    for (Index c = 0; c < problem_.channels(); ++c) add_emissions(c);
  }

  void add_probabilities(Part part, Index state, View expected) {
    const Index largest = std::max_element(expected.begin(), expected.end()) - expected.begin();
    const auto fixed = [&](Index j) -> bool& {
      return part == Part::initial ? fixed_.initial[j] : fixed_.transition(state, j);
    };
    fixed(largest) = true;  // It is 1, unless another is free.
    for (Index j = 0; j < expected.size(); ++j) {
      if (j == largest) continue;
      fixed(j) = expected[j] < negligible_count;
      if (fixed(j)) continue;
      fixed(largest) = false;
      for (Index q = 0; q <= (part == Part::initial ? 0 : std::ssize(centre_.slopes)); ++q)
        axes_.push_back({part, state, j, q, q == 0 ? expected[j] : negligible_count});
    }
  }

  // A parameter that all states have in common goes with the first.
  void add_emissions(Index c) {
    const Emission& emission = problem_.emission(c);
    const Matrix squares = scores_at(centre_, c).squares;
    const auto in_domain = [&](const Vector& x) {
      return emission.is_valid(x.data()) ? 0 : -infinity;
    };
    for (Index k = 0; k < centre_.states(); ++k) {
      const Vector at = to_vector(column(centre_.emissions[to_size(c)], k));
      for (Index i = 0; i < emission.size(); ++i) {
        bool& is_fixed = fixed_.emissions(k, c * emission.size() + i);
        if (is_fixed || (k > 0 && emission.is_tied(i))) continue;
        Axis axis{Part::emission, k, i, c, squares(i, k)};
        // A small part of a standard error, so that no count changes its state over the step.
        axis.step = std::min(axis.step, 1e-3 / std::sqrt(axis.information));
        is_fixed = Profile{in_domain, at, 0, i, emission.info[to_size(i)]}.is_blocked(axis.step);
        if (!is_fixed) axes_.push_back(axis);
      }
    }
  }

  Parameters moved(const Axis& axis, double by) const {
    Parameters at = centre_;
    if (axis.part == Part::initial) {
      at.initial[axis.entry] *= std::exp(by);
      normalise(at.initial);
    } else if (axis.part == Part::transition && axis.layer > 0) {
      at.slopes[to_size(axis.layer - 1)](axis.state, axis.entry) += by;
    } else if (axis.part == Part::transition) {
      at.transition(axis.state, axis.entry) *= std::exp(by);
      normalise_rows(at.transition);
      if (problem_.stationary) at.initial = LimitingMatrix(at.transition).stationary();
    } else {
      const Emission& emission = problem_.emission(axis.layer);
      const ParameterInfo& info = emission.info[to_size(axis.entry)];
      Matrix& own = at.emissions[to_size(axis.layer)];
      const double value = from_free(info, to_free(info, own(axis.entry, axis.state)) + by).value;
      own(axis.entry, axis.state) = value;
      if (emission.is_tied(axis.entry)) set_row(own, axis.entry, filled(at.states(), value));
    }
    return at;
  }

  Scores scores_at(const Parameters& at, Index c) const {
    const Emission& emission = problem_.emission(c);
    const Matrix& own = at.emissions[to_size(c)];
    const Matrix weights = em_.weights(c);
    Scores result{zeros(own.rows(), own.cols()), zeros(own.rows(), own.cols())};
    for (Index k = 0; k < at.states(); ++k) {
      const Matrix derivatives = emission.scores(&own(0, k), problem_.values(c));
      for (Index i = 0; i < derivatives.cols(); ++i) {
        const ParameterInfo& info = emission.info[to_size(i)];
        const double slope = from_free(info, to_free(info, own(i, k))).first;
        const Index owner = emission.is_tied(i) ? 0 : k;
        for (Index s = 0; s < derivatives.rows(); ++s) {
          if (weights(s, k) == 0) continue;
          result.sums(i, owner) += weights(s, k) * derivatives(s, i) * slope;
          result.squares(i, owner) += weights(s, k) * std::pow(derivatives(s, i) * slope, 2);
        }
      }
    }
    return result;
  }

  // By the logits of the moves out of state i, with a row per q.
  Matrix transition_gradient(const Parameters& at, Index i) const {
    if (!at.slopes.empty())
      return em_.logit_m_step(i).gradient(logits_of(at.transition, at.slopes));
    const Vector n = em_.moves(i);
    Vector factors = filled(n.size(), -sum(n));
    if (problem_.stationary)
      add_scaled(factors, 1,
                 row(LimitingMatrix(at.transition).gradient(at.transition, em_.starts()), i));
    return to_matrix(plus_scaled(n, 1, elementwise_product(factors, row(at.transition, i))), 1,
                     n.size());
  }

  Vector gradient(const Parameters& at) {
    Vector result = filled(std::ssize(axes_), undefined);
    if (em_.expect(at) == -infinity) return result;
    const auto scores =
        collected(problem_.channels(), [&](Index c) { return scores_at(at, c).sums; });
    const auto moves = collected(at.states(), [&](Index i) { return transition_gradient(at, i); });
    for (Index a = 0; const auto& [part, state, entry, layer, information, step] : axes_) {
      result[a++] = part == Part::emission ? scores[to_size(layer)](entry, state)
                    : part == Part::transition
                        ? moves[to_size(state)](layer, entry)
                        : em_.starts()[entry] - at.initial[entry] * sum(em_.starts());
    }
    return result;
  }

  // In the order in which standard_errors fills its result, each matrix by columns.
  Vector reported(const Parameters& at) const {
    const Model model = problem_.data.in_users_units(at);
    Vector all = joined(model.at.initial, model.at.transition);
    for (Index c = 0; c < problem_.channels(); ++c) {
      const bool is_linked = problem_.data.is_linked();
      Matrix own =
          transposed(is_linked ? model.linking[to_size(c)].parameters : at.emissions[to_size(c)]);
      const AnyLikelihood* likelihood = problem_.emission(c).likelihood();
      for (int k = 0; is_linked && k < likelihood->latents; ++k) {
        for (double& f : column(own, k)) f = likelihood->inverse_link(k, f).value;
      }
      all = joined(all, own);
    }
    for (std::size_t q = 1; q < model.logits.size(); ++q) all = joined(all, model.logits[q]);
    return all;
  }

  const Problem& problem_;
  Parameters centre_;
  BaumWelch em_;
  HmmTable<bool> fixed_;
  std::vector<Axis> axes_;
};

}  // namespace countdist::detail::hmm
