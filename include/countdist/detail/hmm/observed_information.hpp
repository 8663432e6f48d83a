#pragma once

// Standard errors from the observed information. By Fisher's identity one E-step gives the exact
// gradient g of the log-likelihood, and central differences of that give the Hessian H. With J the
// derivatives of the reported parameters, their covariance is J (-H)^-1 J'.

#include <countdist/detail/hmm/summary.hpp>

namespace countdist::detail::hmm {

/// The likelihood around a fit, in coordinates that have no bounds: the logits of each row of
/// probabilities against its largest, and the free form of each emission's parameter.
class ObservedInformation {
 public:
  /// `em` has run its E-step at `centre`.
  ObservedInformation(const Problem& problem, const Parameters& centre, BaumWelch& em)
      : problem_(problem), centre_(centre), em_(em), n_(centre.states()), fixed_(centre) {
    constexpr double near_a_bound = 1e-8;
    for (Index i = 0; i < n_; ++i) {
      const Matrix n = em.moves(i);
      Vector moves = times(transposed(n), filled(n.rows(), 1));
      // A move whose slope runs off is on a boundary too.
      add_scaled(moves, -1, elementwise_product(moves, em.logit_m_step(centre, i).separated()));
      const Vector marks = add_probabilities(moves, n_ + i, n_);
      set_row(fixed_.transition, i, marks);
      // A slope is a contrast with the reference move, and so needs both.
      const double base = marks[reference_move(centre.logits()[0], i)];
      for (Matrix& own : fixed_.slopes) set_row(own, i, plus_scaled(marks, base, filled(n_, 1)));
      fixed_.initial[i] = std::min(centre.initial[i], 1 - centre.initial[i]) < near_a_bound ? 1 : 0;
    }
    if (!problem.stationary) fixed_.initial = add_probabilities(em.starts(), 0, 1);
    for (Index c = 0; c < problem.channels(); ++c) add_emissions(c);
  }

  /// Above 0 for each parameter that is on a boundary, and is taken as known.
  const Parameters& fixed() const { return fixed_; }

  /// Of the entries of the Parameters, in the user's units. Empty if the information is singular.
  Vector standard_errors() {
    const Index size = axes_.size();
    const Vector marks = fixed_.entries();
    Matrix hessian(size, size);
    Matrix jacobian(marks.size(), size);
    for (Index a = 0; const Axis& axis : axes_) {
      const Parameters up = moved(axis, axis.step);
      const Parameters down = moved(axis, -axis.step);
      const auto difference = [&](const Vector& above, const Vector& below, MutableView result) {
        assign(result, [&](auto at) { return (at(above) - at(below)) / (2 * axis.step); });
      };
      difference(gradient(up), gradient(down), column(hessian, a));
      for (Index b = 0; b < a; ++b)
        hessian(b, a) = hessian(a, b) = (hessian(b, a) + hessian(a, b)) / 2;
      difference(reported(up), reported(down), column(jacobian, a++));
    }
    // What is left of the information once the states are hidden must exceed its own error.
    constexpr double least_share = 1e-6;
    const std::optional<Matrix> covariance = covariance_from(hessian);
    if (!covariance) return {};
    for (Index a = 0; a < size; ++a) {
      if (!((*covariance)(a, a) * axes_[a].information < 1 / least_share)) return {};
    }
    const Matrix half = times(jacobian, *covariance);
    Vector errors(marks.size());
    for (Index i = 0; i < errors.size(); ++i)
      errors[i] =
          marks[i] > 0 ? undefined : std::sqrt(std::abs(dot(row(half, i), row(jacobian, i))));
    return errors;
  }

 private:
  struct Axis {
    Index place;               // Among the entries of the Parameters.
    double information;        // About what it would be if the states were known.
    double step = 1e-4;        // Of the central differences.
    ParameterInfo range = {};  // Of an emission's parameter.
    Index copies = 1;          // One in each state, if they have it in common.
  };

  // For one distribution over the states, whose entry j has the place first + j * stride.
  Vector add_probabilities(View expected, Index first, Index stride) {
    const Index largest = std::max_element(expected.begin(), expected.end()) - expected.begin();
    Vector marks = filled(n_, 1);  // The largest is 1, unless another is free.
    for (Index j = 0; j < n_; ++j) {
      if (j == largest || expected[j] < negligible_count) continue;
      marks[j] = marks[largest] = 0;
      axes_.push_back({first + j * stride, expected[j]});
      for (Index q = 1; first > 0 && q <= centre_.slopes.size(); ++q)
        axes_.push_back({first + j * stride + q * n_ * n_, negligible_count});
    }
    return marks;
  }

  void add_emissions(Index c) {
    const Emission& emission = problem_.emission(c);
    const Matrix& own = centre_.emissions[c];
    const Index first = centre_.probabilities() + centre_.slopes.size() * n_ * n_ + c * own.size();
    Matrix& marks = fixed_.emissions[c] =
        boundaries(emission, own, problem_.values(c), em_.weights(c));
    const Matrix squares = scores(own, c, 2);
    const auto in_domain = [&](const Vector& x) {
      return emission.is_valid(x.data()) ? 0 : -infinity;
    };
    for (Index a = 0; a < own.size(); ++a) {
      const Index i = a % own.rows();
      const Index k = a / own.rows();
      if (marks(a) > 0 || (k > 0 && emission.is_tied(i))) continue;
      Axis axis{.place = first + a,
                .information = squares(a),
                .range = emission.info[to_size(i)],
                .copies = emission.is_tied(i) ? n_ : 1};
      // A small part of a standard error, so that no count changes its state over the step.
      constexpr double error_share = 1e-3;
      axis.step = std::min(axis.step, error_share / std::sqrt(axis.information));
      const Vector at = to_vector(column(own, k));
      marks(a) = Profile{in_domain, at, 0, i, axis.range}.is_blocked(axis.step) ? 1 : 0;
      if (marks(a) == 0) axes_.push_back(axis);
    }
  }

  Parameters moved(const Axis& axis, double by) const {
    Vector x = centre_.entries();
    const double value = axis.place < centre_.probabilities()
                             ? x[axis.place] * std::exp(by)
                             : from_free(axis.range, to_free(axis.range, x[axis.place]) + by).value;
    for (Index k = 0; k < axis.copies; ++k) x[axis.place + k * problem_.emission(0).size()] = value;
    Parameters at = centre_.with(x);
    normalise(at.initial);
    normalise_rows(at.transition);
    if (problem_.stationary) at.initial = LimitingMatrix(at.transition).stationary();
    return at;
  }

  // The weighted sums of a power of the log masses' derivatives, in free coordinates. A parameter
  // that all states have in common goes with the first.
  Matrix scores(const Matrix& own, Index c, int power) const {
    const Emission& emission = problem_.emission(c);
    const Matrix weights = em_.weights(c);
    Matrix sums = zeros(own.rows(), n_);
    for (Index k = 0; k < n_; ++k) {
      const Matrix derivatives = emission.scores(&own(0, k), problem_.values(c));
      for (Index i = 0; const ParameterInfo& info : emission.info) {
        const double slope = from_free(info, to_free(info, own(i, k))).first;
        for (Index s = 0; s < derivatives.rows(); ++s) {
          const double score = weights(s, k) > 0 ? derivatives(s, i) * slope : 0;
          sums(i, emission.is_tied(i) ? 0 : k) +=
              weights(s, k) * (power == 2 ? score * score : score);
        }
        ++i;
      }
    }
    return sums;
  }

  Vector gradient(const Parameters& at) {
    if (em_.expect(at) == -infinity) return filled(axes_.size(), undefined);
    Parameters g = at;
    g.initial = plus_scaled(em_.starts(), -sum(em_.starts()), at.initial);
    const Matrix from_start =
        problem_.stationary ? LimitingMatrix(at.transition).gradient(at.transition, em_.starts())
                            : zeros(n_, n_);
    for (Index i = 0; i < n_; ++i) {
      const Matrix own = em_.logit_m_step(at, i).gradient();
      set_row(g.transition, i,
              plus_scaled(row(own, 0), 1,
                          elementwise_product(row(at.transition, i), row(from_start, i))));
      for (Index q = 1; Matrix & slopes : g.slopes) set_row(slopes, i, row(own, q++));
    }
    for (Index c = 0; Matrix & own : g.emissions) own = scores(own, c++, 1);
    return rows_at(g.entries(), collected(axes_.size(), [&](Index a) { return axes_[a].place; }));
  }

  Vector reported(const Parameters& at) const {
    Model model = problem_.data.in_users_units(at);
    for (Index c = 0; c < model.typical.size(); ++c) {
      const AnyLikelihood& likelihood = *problem_.emission(0).likelihood();
      Matrix& own = model.at.emissions[c];
      for (int k = 0; k < likelihood.latents; ++k)
        set_row(own, k,
                mapped(row(own, k), [&](double f) { return likelihood.inverse_link(k, f).value; }));
    }
    return model.at.entries();
  }

  const Problem& problem_;
  const Parameters& centre_;
  BaumWelch& em_;
  Index n_;
  Parameters fixed_;
  List<Axis> axes_;
};

}  // namespace countdist::detail::hmm
