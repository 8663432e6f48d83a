#pragma once

// Our matrices have a row per parameter. At that size these loops are as fast as Eigen's blocked
// LLT, which would add seconds to the compilation of every model.

#include <countdist/detail/math/dense.hpp>

namespace countdist::detail {

/// Forward substitution: replaces x with the solution z of U'z = x, for an upper triangular U.
/// A short x takes the leading rows and columns.
inline void solve_transposed_upper(const Matrix& upper, MutableView x) {
  for (Index j = 0; j < x.size(); ++j)
    x[j] = (x[j] - dot(x.head(j), column(upper, j))) / upper(j, j);
}

/// Back substitution: the same for U z = x.
inline void solve_upper(const Matrix& upper, MutableView x) {
  for (Index j = x.size() - 1; j >= 0; --j) {
    x[j] /= upper(j, j);
    add_scaled(x.head(j), -x[j], column(upper, j));
  }
}

/// Replaces a symmetric matrix, of which it reads the lower triangle, with the upper triangular U
/// for which U'U is that matrix. Returns false, leaving it spoilt, unless the matrix is finite and
/// positive definite.
inline bool cholesky(Matrix& matrix) {
  COUNTDIST_ASSERT(matrix.rows() == matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index i = 0; i < j; ++i) matrix(i, j) = std::exchange(matrix(j, i), 0);
    const MutableView above = column(matrix, j).head(j);
    solve_transposed_upper(matrix, above);
    const double pivot = matrix(j, j) - dot(above, above);
    if (!(pivot > 0 && pivot < infinity)) return false;
    matrix(j, j) = std::sqrt(pivot);
  }
  return true;
}

/// Replaces a covariance matrix, which may be singular, with the lower triangular L for which L L'
/// is that matrix. Returns false if a variance is below -`rounding`.
inline bool semidefinite_root(Matrix& matrix, double rounding) {
  COUNTDIST_ASSERT(matrix.rows() == matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) {
    const double variance = matrix(j, j);
    const MutableView own = column(matrix, j).tail(matrix.rows() - j);
    for (Index k = 0; k < j; ++k) {
      matrix(k, j) = 0;
      add_scaled(own, -matrix(j, k), column(matrix, k).tail(own.size()));
    }
    if (own[0] < -rounding) return false;
    constexpr double cancelled = 1e-14;  // A pivot below this share of the variance counts as 0.
    multiply_by(own, own[0] > cancelled * variance ? 1 / std::sqrt(own[0]) : 0);
  }
  return true;
}

/// The columns of X that earlier ones nearly span. X times column m of `directions` is the residual
/// of columns[m] after regression on those.
struct WeakColumns {
  List<Index> columns;
  Matrix directions;
};

/// Cholesky's method on gram = X'X, passing over each column whose residual has no more than the
/// share `threshold` of its squared length.
inline WeakColumns weak_columns(const Matrix& gram, const List<bool>& ignored, double threshold) {
  const Index p = gram.rows();
  COUNTDIST_ASSERT(gram.cols() == p && ignored.size() == p);
  // A column that is passed over has a 1 on the diagonal, and else zeros in its row and column.
  Matrix upper = identity(p);
  List<bool> passed_over = ignored;
  List<Index> weak;
  Vector directions;
  for (Index j = 0; j < p; ++j) {
    if (ignored[j]) continue;
    Vector entries = zeros(p);
    for (Index i = 0; i < j; ++i) entries[i] = passed_over[i] ? 0 : gram(j, i);
    const MutableView above = MutableView(entries).head(j);
    solve_transposed_upper(upper, above);
    const double pivot = gram(j, j) - dot(above, above);
    if (pivot > threshold * gram(j, j)) {
      entries[j] = std::sqrt(pivot);
      copy(entries, column(upper, j));
      continue;
    }
    solve_upper(upper, above);
    multiply_by(above, -1);
    entries[j] = 1;
    passed_over[j] = true;
    weak.push_back(j);
    directions = joined(directions, entries);
  }
  return {weak, to_matrix(directions, p, weak.size())};
}

/// Solves with the negated Hessian scaled to a unit diagonal, so that units do not matter.
class ScaledCholesky {
 public:
  explicit ScaledCholesky(const Matrix& hessian, double shift = 0)
      : scale_(hessian.rows()), root_(hessian) {
    for (Index j = 0; j < scale_.size(); ++j) {
      const double curvature = std::abs(hessian(j, j));
      scale_[j] = curvature > 1e-300 ? 1 / std::sqrt(curvature) : 1;
      for (Index i = 0; i <= j; ++i) root_(j, i) = -(scale_[i] * hessian(j, i) * scale_[j]);
      root_(j, j) += shift;
    }
    positive_ = cholesky(root_);
  }

  bool positive() const { return positive_; }

  Vector solve(View right) const {
    Vector x = elementwise_product(scale_, right);
    solve_transposed_upper(root_, x);
    solve_upper(root_, x);
    return elementwise_product(scale_, x);
  }

  Matrix inverse() const {
    Matrix result = identity(scale_.size());
    for (Index j = 0; j < result.cols(); ++j) copy(solve(column(result, j)), column(result, j));
    return result;
  }

 private:
  Vector scale_;
  Matrix root_;
  bool positive_ = false;
};

/// The factor of a Hessian whose diagonal was shifted just enough to make it concave.
inline ScaledCholesky concave_factor(const Matrix& hessian) {
  ScaledCholesky factor(hessian);
  constexpr int least_power = -8;  // Of ten: each shift is ten times the one before.
  constexpr int end_power = 40;
  for (int power = least_power; power < end_power && !factor.positive(); ++power) {
    factor = ScaledCholesky(hessian, 2 * std::pow(10.0, power));
  }
  return factor;
}

}  // namespace countdist::detail
