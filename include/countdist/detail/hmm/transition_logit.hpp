#pragma once

// Transitions that depend on covariates. With x[t](0) = 1, and the covariates of step t after it,
//
//   eta[t](i, j) = sum over q of x[t](q) B[q](i, j)
//   A[t](i, j)   = exp(eta[t](i, j)) / sum over l of exp(eta[t](i, l))
//
// A move that cannot happen has B[0](i, j) = -inf. With n[t](i, j) expected moves, and N[t](i) of
// them out of state i, the M-step raises the sum of n log A. For one state i its derivatives are
//
//   by B[q](i, j):             sum over t of x(q) (n(j) - N A(j))
//   and then by B[r](i, l):  - sum over t of x(q) x(r) N A(j) ([j = l] - A(l))

#include <countdist/detail/hmm/chain.hpp>
#include <countdist/detail/math/distinct_rows.hpp>
#include <countdist/detail/math/products.hpp>
#include <countdist/detail/optimise/newton.hpp>

namespace countdist::detail::hmm {

/// The move out of state i that users compare the others with: staying, or else the first possible.
inline Index reference_move(const Matrix& intercepts, Index i) {
  Index j = i;
  for (Index next = 0; intercepts(i, j) == -infinity; ++next) j = next;
  return j;
}

/// The same model, where those moves have the logit 0, and impossible ones have no slopes.
inline Logits with_references_at_zero(const Logits& B) {
  Logits result = B;
  for (Index q = 0; q < B.size(); ++q) {
    for (Index a = 0, n = B[0].rows(); a < n * n; ++a) {
      const double base = B[q](a % n, reference_move(B[0], a % n));
      result[q](a) = q > 0 && B[0](a) == -infinity ? 0 : B[q](a) - base;
    }
  }
  return result;
}

/// B[q](i, j) in row q and column j.
inline Matrix out_of(const Logits& B, Index i) {
  Matrix own(B.size(), B[0].cols());
  for (Index q = 0; q < own.rows(); ++q) set_row(own, q, row(B[q], i));
  return own;
}

inline Index slope_count(const Logits& B) { return B.empty() ? 0 : B.size() - 1; }

inline void check_transition_covariates(std::string_view function, const Matrix& covariates,
                                        Index steps, Index columns) {
  require_size(function, "the number of columns of transition_covariates", covariates.cols(),
               columns, "one per transition coefficient");
  if (columns == 0) return;
  require_size(function, "the number of rows of transition_covariates", covariates.rows(), steps,
               "one per step");
  check_finite(function, "transition_covariates", covariates);
}

/// Steps with the same covariates are of one kind, so that dummies cost little.
struct StepKinds {
  Matrix X = filled(1, 1, 1);  ///< The x of each kind, in a row.
  std::vector<Count> of_step;  ///< Empty without covariates.

  explicit StepKinds(const Matrix& covariates) {
    if (covariates.size() == 0) return;
    DistinctRows rows(std::vector<Count>(to_size(covariates.rows())), {}, transposed(covariates));
    X = with_ones(rows_at(covariates, rows.first), rows.first.size());
    of_step = std::move(rows.number);
  }

  Chain chain(std::string_view function, const Vector& initial, const Logits& B) const {
    Chain result(initial, X.rows(), of_step);
    for (Index i = 0; i < result.states; ++i) {
      const Matrix eta = times(X, out_of(B, i));
      Matrix A = eta;
      const Vector log_total = softmax_rows(A);
      if (!all_finite(log_total))
        fail<std::overflow_error>(function, "a logit of the transitions overflows");
      for (Index m = 0; m < A.rows(); ++m) {
        for (Index j = 0; j < A.cols(); ++j) result.set(m, i, j, A(m, j), eta(m, j) - log_total[m]);
      }
    }
    return result;
  }
};

/// The M-step for the moves out of state i, with the commonest of them as the reference. Nothing
/// determines the slopes of a move that is as good as never made. They are left alone, and once it
/// has died out they become the reference's, so that new covariates cannot bring it back.
class LogitMStep {
 public:
  /// `n` has a row per kind and a column per j. A point holds the entries of out_of(B, i).
  LogitMStep(const Matrix& X, Matrix n, const Logits& B, Index i)
      : X_(X),
        n_(std::move(n)),
        N_(times(n_, filled(n_.cols(), 1))),
        start_(to_vector(out_of(B, i))),
        i_(i) {
    const Vector moves = times(transposed(n_), filled(n_.rows(), 1));
    reference_ = ranking(moves.data(), moves.size()).back();
    const double died_out = std::max(least_share * sum(moves), fewest_visits);
    for (Index a = 0; a < start_.size(); ++a) {
      const double own = j_of(a) == reference_ ? 0 : moves[j_of(a)];
      is_free_.push_back(own > (q_of(a) == 0 ? died_out : std::max(died_out, negligible_count)));
      if (own > 0 && own <= died_out && sum(moves) > fewest_visits)
        start_[a] = start_[reference_ * X_.cols() + q_of(a)] +
                    (q_of(a) == 0 ? std::log(own / moves[reference_]) : 0);
    }
  }

  /// One step of Newton's method does as well for EM as the maximum would.
  void improve(Logits& B) const {
    OnePassPerStep latest;
    const auto objective = [&](const Vector& x, GradientHessian* derivatives) {
      return latest([this](const Vector& at, GradientHessian* out) { return evaluate(at, out); }, x,
                    derivatives);
    };
    const NewtonOptions one_step{
        .max_iterations = 1, .tolerance = objective_rounding * sum(N_), .max_step = longest_step};
    const Vector x = maximise(objective, start_, one_step).x;
    for (Index a = 0; a < x.size(); a += X_.cols()) {
      if (is_free_[a] && std::abs(x[a] - x[reference_ * X_.cols()]) > widest_logit) return;
    }
    for (Index a = 0; a < x.size(); ++a) B[q_of(a)](i_, j_of(a)) = x[a];
  }

  /// 1 for each move with a slope that runs off: hardly a move is then left to inform it, even with
  /// the states known. The covariates have an sd of 1.
  Vector separated() const {
    GradientHessian derivatives;
    evaluate(start_, &derivatives);
    const Matrix covariance = concave_factor(derivatives.hessian).inverse();
    Vector marks = zeros(n_.cols());
    for (Index a = 0; a < start_.size(); ++a) {
      if (q_of(a) > 0 && !(covariance(a, a) < 1 / negligible_count)) marks[j_of(a)] = 1;
    }
    return marks;
  }

  /// The derivative by B[q](i, j), in row q and column j.
  Matrix gradient() const {
    Matrix A = logits(start_);
    softmax_rows(A);
    for (Index j = 0; j < A.cols(); ++j)
      assign(column(A, j), [&](auto at) { return at(column(n_, j)) - at(N_) * at(column(A, j)); });
    return times(transposed(X_), A);
  }

 private:
  // Of the moves out of a state. A rarer one has died out.
  static constexpr double least_share = 1e-8;
  // A longer step overshoots where a probability is near 0. Without this limit, or without the
  // next, about half of 24 simulated fits ended lower.
  static constexpr double longest_step = 4;
  // EM keeps A at the mean covariates, which must not underflow as a slope runs off.
  static constexpr double widest_logit = 300;

  Index q_of(Index a) const { return a % X_.cols(); }
  Index j_of(Index a) const { return a / X_.cols(); }
  Matrix logits(const Vector& x) const { return times(X_, to_matrix(x, X_.cols(), n_.cols())); }

  double evaluate(const Vector& x, GradientHessian* derivatives) const {
    const Matrix eta = logits(x);
    Matrix A = eta;
    const Vector log_total = softmax_rows(A);
    const auto over_kinds = [this](const auto& term) { return sum_of(N_.size(), term); };
    double value = 0;
    for (Index j = 0; j < A.cols(); ++j) {
      if (eta(0, j) > -infinity)
        value += over_kinds(
            [&](auto at) { return at(column(n_, j)) * (at(column(eta, j)) - at(log_total)); });
    }
    if (derivatives == nullptr) return value;
    *derivatives = {zeros(x.size()), zeros(x.size(), x.size())};
    for (Index a = 0; a < x.size(); ++a) {
      derivatives->hessian(a, a) = -1;  // So that what is not free stays.
      if (!is_free_[a]) continue;
      const View x_q = column(X_, q_of(a));
      const Vector expected = elementwise_product(N_, column(A, j_of(a)));
      derivatives->gradient[a] =
          over_kinds([&](auto at) { return at(x_q) * (at(column(n_, j_of(a))) - at(expected)); });
      for (Index b = 0; b <= a; ++b) {
        if (!is_free_[b]) continue;
        const View x_r = column(X_, q_of(b));
        const View A_l = column(A, j_of(b));
        const double same = j_of(a) == j_of(b) ? 1 : 0;
        derivatives->hessian(a, b) = derivatives->hessian(b, a) = over_kinds(
            [&](auto at) { return at(x_q) * at(x_r) * at(expected) * (at(A_l) - same); });
      }
    }
    return value;
  }

  const Matrix& X_;
  Matrix n_;
  Vector N_;
  Vector start_;
  Index i_;
  Index reference_;
  List<bool> is_free_;
};

}  // namespace countdist::detail::hmm
