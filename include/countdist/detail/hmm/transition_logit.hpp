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

/// The matrices B[q].
using Logits = std::vector<Matrix>;

inline Logits logits_of(const Matrix& transition, Logits slopes) {
  const Vector logs = mapped(transition, [](double p) { return std::log(p); });
  slopes.insert(slopes.begin(), to_matrix(logs, transition.rows(), transition.cols()));
  return slopes;
}

/// A where the covariates are 0.
inline Matrix transition_of(const Logits& B) {
  Matrix A = B[0];
  softmax_rows(A);
  normalise_rows(A);
  return A;
}

/// The move out of state i that users compare the others with: staying, or else the first possible.
inline Index reference_move(const Matrix& intercepts, Index i) {
  Index j = i;
  for (Index next = 0; intercepts(i, j) == -infinity; ++next) j = next;
  return j;
}

/// The same model, where those moves have the logit 0.
inline Logits with_references_at_zero(Logits B) {
  for (Index i = 0; i < B[0].rows(); ++i) {
    const Index reference = reference_move(B[0], i);
    for (Matrix& own : B) {
      const double base = own(i, reference);
      for (Index j = 0; j < own.cols(); ++j) {
        const bool is_possible = B[0](i, j) > -infinity;
        own(i, j) = is_possible || &own == B.data() ? own(i, j) - base : 0;
      }
    }
  }
  return B;
}

inline Index slope_count(const Logits& B) { return B.empty() ? 0 : std::ssize(B) - 1; }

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
  Matrix X;                    ///< The x of each kind, in a row.
  std::vector<Count> of_step;  ///< Empty without covariates.

  explicit StepKinds(const Matrix& covariates) {
    if (covariates.size() == 0) return;
    DistinctRows rows(std::vector<Count>(to_size(covariates.rows())), {}, transposed(covariates));
    X = with_ones(rows_at(covariates, rows.first), std::ssize(rows.first));
    of_step = std::move(rows.number);
  }

  /// eta(i, j), with a row per kind and a column per j.
  Matrix logits_from(Index i, const Logits& B) const {
    Matrix own(X.cols(), B[0].cols());
    for (Index q = 0; q < own.rows(); ++q) set_row(own, q, row(B[to_size(q)], i));
    return times(X, own);
  }

  Chain chain(std::string_view function, const Vector& initial, const Logits& B) const {
    Chain result(initial, X.rows(), of_step);
    for (Index i = 0; i < result.states; ++i) {
      const Matrix eta = logits_from(i, B);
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

/// The M-step for the moves out of state i, with the commonest of them as the reference. The slopes
/// of a move that is as good as never made are left alone, since nothing determines them.
class LogitMStep {
 public:
  /// `n` has a row per kind and a column per j.
  LogitMStep(const StepKinds& kinds, Index i, Matrix n)
      : kinds_(kinds), i_(i), n_(std::move(n)), N_(times(n_, filled(n_.cols(), 1))) {
    for (Index j = 0; j < n_.cols(); ++j) {
      if (sum(column(n_, j)) > sum(column(n_, reference_))) reference_ = j;
    }
    for (Index j = 0; j < n_.cols(); ++j) {
      const double moves = j == reference_ ? 0 : sum(column(n_, j));
      const Index terms = moves >= negligible_count ? kinds.X.cols()
                          : moves > fewest_visits   ? 1
                                                    : 0;
      for (Index q = 0; q < terms; ++q) free_.emplace_back(q, j);
    }
  }

  /// One step of Newton's method does as well for EM as the maximum would.
  void improve(Logits& B) const {
    if (free_.empty()) return;
    OnePassPerStep latest;
    const auto evaluate = [&](const Vector& x, GradientHessian* derivatives) {
      return objective(with(B, x), derivatives);
    };
    // A smaller gain is lost in rounding. A longer step overshoots where a probability is near 0.
    const NewtonOptions options{.max_iterations = 1, .tolerance = 1e-14 * sum(N_), .max_step = 4};
    B = with(
        B, maximise([&](const Vector& x, GradientHessian* out) { return latest(evaluate, x, out); },
                    point(B), options)
               .x);
  }

  /// Whether a slope runs off: then hardly a move is left to inform it, even with the states known.
  /// The covariates have an sd of 1.
  bool is_separated(const Logits& B) const {
    GradientHessian derivatives;
    objective(B, &derivatives);
    const Matrix covariance = concave_factor(derivatives.hessian).inverse();
    for (Index a = 0; const auto& [q, j] : free_) {
      if (q > 0 && !(covariance(a, a) < 1 / negligible_count)) return true;
      ++a;
    }
    return false;
  }

  /// The derivative by B[q](i, j), in row q and column j.
  Matrix gradient(const Logits& B) const {
    Matrix A = kinds_.logits_from(i_, B);
    softmax_rows(A);
    return gradient_at(A);
  }

 private:
  Vector point(const Logits& B) const {
    Vector x(std::ssize(free_));
    for (Index a = 0; const auto& [q, j] : free_) x[a++] = B[to_size(q)](i_, j);
    return x;
  }

  // EM keeps A at the mean covariates, so an intercept stops before that would underflow.
  Logits with(Logits B, const Vector& x) const {
    constexpr double widest_logit = 300;
    const double usual = B[0](i_, reference_);
    for (Index a = 0; const auto& [q, j] : free_) {
      B[to_size(q)](i_, j) =
          q > 0 ? x[a] : std::clamp(x[a], usual - widest_logit, usual + widest_logit);
      ++a;
    }
    return B;
  }

  Matrix gradient_at(Matrix A) const {
    for (Index j = 0; j < A.cols(); ++j)
      assign(column(A, j), [&](auto at) { return at(column(n_, j)) - at(N_) * at(column(A, j)); });
    return times(transposed(kinds_.X), A);
  }

  double objective(const Logits& B, GradientHessian* derivatives) const {
    const Matrix eta = kinds_.logits_from(i_, B);
    Matrix A = eta;
    const Vector log_total = softmax_rows(A);
    double value = 0;
    for (Index j = 0; j < A.cols(); ++j) {
      if (B[0](i_, j) > -infinity)
        value += dot(column(n_, j), plus_scaled(to_vector(column(eta, j)), -1, log_total));
    }
    if (derivatives == nullptr) return value;
    const Index size = std::ssize(free_);
    *derivatives = {Vector(size), Matrix(size, size)};
    const Matrix gradients = gradient_at(A);
    for (Index a = 0; a < size; ++a) {
      const auto [q, j] = free_[to_size(a)];
      derivatives->gradient[a] = gradients(q, j);
      const Vector weights =
          elementwise_product(elementwise_product(N_, column(A, j)), column(kinds_.X, q));
      for (Index b = 0; b <= a; ++b) {
        const View x = column(kinds_.X, free_[to_size(b)].first);
        const View other = column(A, free_[to_size(b)].second);
        const double same = free_[to_size(b)].second == j ? 1 : 0;
        derivatives->hessian(a, b) = derivatives->hessian(b, a) =
            sum_of(x.size(), [&](auto at) { return at(weights) * at(x) * (at(other) - same); });
      }
    }
    return value;
  }

  const StepKinds& kinds_;
  Index i_;
  Matrix n_;
  Vector N_;
  Index reference_ = 0;
  std::vector<std::pair<Index, Index>> free_;  // The q and j of each entry of a point.
};

}  // namespace countdist::detail::hmm
