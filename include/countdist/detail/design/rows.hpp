#pragma once

// The products that the models take with a matrix of covariates, dense or sparse.

#include <numeric>

#include <countdist/detail/design/design.hpp>
#include <countdist/detail/math/products.hpp>

namespace countdist::detail {

/// A view of consecutive rows: dense by columns, or compressed by rows if `starts` is set.
struct Rows {
  Index size = 0;
  Index cols = 0;
  const double* values = nullptr;
  Index stride = 0;
  const Index* starts = nullptr;  ///< Row i has the entries from starts[i] to starts[i + 1].
  const int* columns = nullptr;   ///< Of each entry, ascending within a row.

  static Rows of(const Matrix& matrix) {
    return {matrix.rows(), matrix.cols(), matrix.data(), matrix.rows()};
  }

  bool sparse() const { return starts != nullptr; }

  Rows segment(Index first, Index count) const {
    if (sparse()) return {count, cols, values, 0, starts + first, columns};
    return {count, cols, cols > 0 ? values + first : values, stride};
  }

  /// Of a dense view.
  View dense_column(Index j) const { return {values + j * stride, size}; }

  Matrix dense() const {
    Matrix matrix = zeros(size, cols);
    for (Index j = 0; j < cols && !sparse(); ++j) copy(dense_column(j), column(matrix, j));
    for (Index i = 0; i < size && sparse(); ++i) {
      for (Index e = starts[i]; e < starts[i + 1]; ++e) matrix(i, columns[e]) = values[e];
    }
    return matrix;
  }

  /// out = X right
  void multiply(const Matrix& right, Matrix& out) const {
    out.resize(size, right.cols());
    if (!sparse()) {
      detail::multiply(values, stride, {right.data(), 1, right.rows()}, size, cols, right.cols(),
                       out.data());
      return;
    }
    for (Index k = 0; k < right.cols(); ++k) {
      for (Index i = 0; i < size; ++i) {
        double sum = 0;
        for (Index e = starts[i]; e < starts[i + 1]; ++e) sum += values[e] * right(columns[e], k);
        out(i, k) = sum;
      }
    }
  }

  /// out += X' v
  void add_transposed_product(View v, MutableView out) const {
    if (!sparse()) {
      for (Index j = 0; j < cols; ++j) out[j] += dot(dense_column(j), v);
      return;
    }
    for (Index i = 0; i < size; ++i) {
      for (Index e = starts[i]; e < starts[i + 1]; ++e) out[columns[e]] += values[e] * v[i];
    }
  }

  /// Dense columns from `first` on. The last one stands in for those past the end.
  DotColumns tile(Index first) const {
    DotColumns result{};
    for (const double*& column : result) column = values + std::min(first++, cols - 1) * stride;
    return result;
  }

  /// Adds X' diag(w) X to the lower triangle of `out`, from entry (first, first) on.
  void add_gram(View w, Matrix& out, Index first = 0) const {
    constexpr Index step = dot_tile;
    if (!sparse()) {
      for (Index j = 0; j < cols; j += step) {
        for (Index i = j; i < cols; i += step) {
          const auto dots = weighted_dots(tile(i), tile(j), w.begin(), size);
          for (Index n = 0; n < std::ssize(dots); ++n) {
            const Index row = i + n / step;
            const Index col = j + n % step;
            if (col <= row && row < cols) out(first + row, first + col) += dots[to_size(n)];
          }
        }
      }
      return;
    }
    for (Index i = 0; i < size; ++i) {
      for (Index e = starts[i]; e < starts[i + 1]; ++e) {
        const double weighted = w[i] * values[e];
        for (Index d = e; d < starts[i + 1]; ++d)
          out(first + columns[d], first + columns[e]) += weighted * values[d];
      }
    }
  }
};

/// Adds A' diag(w) B to the block of `out` that starts at (top, left).
inline void add_cross_product(const Rows& A, View w, const Rows& B, Matrix& out, Index top,
                              Index left) {
  const bool a_is_narrower = A.cols < B.cols;
  const Matrix narrow = (a_is_narrower ? A : B).dense();
  const Rows& wide = a_is_narrower ? B : A;
  for (Index j = 0; j < narrow.cols(); ++j) {
    Vector sums = zeros(wide.cols);
    wide.add_transposed_product(elementwise_product(column(narrow, j), w), sums);
    for (Index i = 0; i < sums.size(); ++i)
      (a_is_narrower ? out(top + j, left + i) : out(top + i, left + j)) += sums[i];
  }
}

/// Copies the lower triangle of a square matrix to its upper one.
inline void mirror(Matrix& matrix) {
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index i = 0; i < j; ++i) matrix(i, j) = matrix(j, i);
  }
}

/// Known by its members, so that only those who use Eigen/SparseCore compile it.
template <class Matrix>
concept SparseMatrix = requires(const Matrix& matrix) {
  matrix.isCompressed();
  typename Matrix::InnerIterator;
};

/// A matrix compressed by rows.
class SparseRows {
 public:
  SparseRows() = default;

  /// for_each(visit) must call visit(i, j, value) on each entry, with j ascending for each i.
  template <class ForEach>
  SparseRows(Index rows, Index cols, ForEach for_each) : cols_(cols), starts_(rows + 2) {
    // Row i counts at i + 2, so that its cursor at i + 1 ends as the start of the next row.
    for_each([this](Index i, Index, double) { ++starts_[i + 2]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    columns_.resize(starts_.back());
    values_.resize(columns_.size());
    for_each([this](Index i, Index j, double value) {
      const Index entry = starts_[i + 1]++;
      columns_[entry] = static_cast<int>(j);
      values_[entry] = value;
    });
  }

  bool empty() const { return starts_.empty(); }
  Rows view() const {
    return {starts_.size() - 2, cols_, values_.data(), 0, starts_.data(), columns_.data()};
  }

 private:
  Index cols_ = 0;
  List<Index> starts_;
  List<int> columns_;
  List<double> values_;
};

inline void check_covariates(std::string_view function, const Rows& X) {
  const auto check = [function](Index i, Index j, double value) {
    if (!std::isfinite(value)) reject(function, element(element("X", i), j), value, "finite");
  };
  for (Index i = 0; X.sparse() && i < X.size; ++i) {
    for (Index e = X.starts[i]; e < X.starts[i + 1]; ++e) check(i, X.columns[e], X.values[e]);
  }
  for (Index j = 0; !X.sparse() && j < X.cols; ++j) {
    if (std::isfinite(sum(X.dense_column(j)))) continue;
    for (Index i = 0; i < X.size; ++i) check(i, j, X.dense_column(j)[i]);
  }
}

/// Of the rows that a linear model or a network is to predict.
inline void check_prediction(std::string_view function, const Design& design, const Rows& X,
                             const Vector& offset) {
  require_size(function, "the number of columns of X", X.cols, design.covariates, "as in the fit");
  check_covariates(function, X);
  design.require_offset(function, offset, X.size);
  check_offset(function, offset, X.size);
}

}  // namespace countdist::detail
