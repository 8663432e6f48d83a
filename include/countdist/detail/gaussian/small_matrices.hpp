#pragma once

// The matrices of a state space model, for the loops that visit every step. Those are compiled for
// any number of states, and again for the default models', where all stays in registers.

#include <countdist/detail/math/dense.hpp>

namespace countdist::detail {

/// Each column less its centre.
inline Matrix centred(Matrix points, View centre) {
  for (Index j = 0; j < points.cols(); ++j)
    assign(column(points, j), [&](auto at) { return at(column(points, j)) - centre[j]; });
  return points;
}

/// A matrix by rows, without its zeros. Those of a system are block diagonal.
class Sparse {
 public:
  struct Term {
    Index column;
    double value;
  };

  Sparse() = default;

  [[gnu::noinline]] explicit Sparse(const Matrix& dense) {
    starts_.reserve(dense.rows() + 1);
    terms_.reserve(2 * dense.rows());
    append(dense, dense.rows());
  }

  /// Adds the rows of a matrix, which `dense` holds by columns.
  [[gnu::noinline]] void append(View dense, Index count) {
    if (starts_.empty()) starts_.push_back(0);
    for (Index i = 0; i < count; ++i) {
      for (Index at = i, j = 0; at < dense.size(); at += count, ++j) {
        if (dense[at] != 0) terms_.push_back({j, dense[at]});
      }
      starts_.push_back(terms_.size());
    }
  }

  Index rows() const { return starts_.size() - 1; }

  Matrix dense(Index cols) const {
    Matrix result = zeros(rows(), cols);
    for (Index i = 0; i < rows(); ++i) {
      for (const auto [j, value] : row(i)) result(i, j) = value;
    }
    return result;
  }

  Slice<const Term> row(Index i) const {
    return {terms_.data() + starts_[i], starts_[i + 1] - starts_[i]};
  }

  /// Whether it is block diagonal, with blocks of two rows.
  bool is_paired() const {
    for (Index i = 0; i < rows(); ++i) {
      for (const Term& term : row(i)) {
        if (term.column / 2 != i / 2) return false;
      }
    }
    return true;
  }

  /// `sum` plus row i times the vector whose entry j is x(j).
  template <class Value, class Entry>
  COUNTDIST_INLINE Value add_row(Index i, Value sum, const Entry& x) const {
    for (const Term& term : row(i)) sum = sum + term.value * x(term.column);
    return sum;
  }

  COUNTDIST_INLINE double dot(Index i, const double* x) const {
    return add_row(i, -0.0, [x](Index j) { return x[j]; });
  }

 private:
  List<Index> starts_;
  List<Term> terms_;
};

/// What a loop uses for any number of states.
struct AnyStates {
  Index count;

  static const Sparse& matrix(const Sparse& sparse) { return sparse; }
  static const Sparse& row(const Sparse& sparse) { return sparse; }
  Vector vector() const { return zeros(count); }
  Vector square() const { return zeros(count * count); }

  template <class Body>
  COUNTDIST_INLINE void each(const Body& body) const {
    for (Index i = 0; i < count; ++i) body(i);
  }
};

/// The same for states that interact in pairs only: an AR(1) beside a level, a trend, and perhaps a
/// harmonic that drifts. A level alone is half a pair.
template <Index Count>
struct PairedStates {
  static constexpr Index count = Count;

  template <Index Size>
  struct Values {
    std::array<double, to_size(Size)> entries{};
    COUNTDIST_INLINE double* data() { return entries.data(); }
    COUNTDIST_INLINE double& operator[](Index i) { return entries[to_size(i)]; }
    COUNTDIST_INLINE double operator[](Index i) const { return entries[to_size(i)]; }
  };

  struct Blocks {
    Values<2 * Count> terms;

    template <class Value, class Entry>
    COUNTDIST_INLINE Value add_row(Index i, Value sum, const Entry& x) const {
      if constexpr (Count == 1) return sum + terms[0] * x(0);
      return sum + terms[2 * i] * x(i & ~1) + terms[2 * i + 1] * x(i | 1);
    }

    COUNTDIST_INLINE double dot(Index i, const double* x) const {
      return add_row(i, -0.0, [x](Index j) { return x[j]; });
    }
  };

  struct Row {
    Values<Count> terms;

    template <class Value, class Entry>
    COUNTDIST_INLINE Value add_row(Index /*i*/, Value sum, const Entry& x) const {
      if constexpr (Count == 1) return sum + terms[0] * x(0);
      COUNTDIST_UNROLL
      for (Index j = 0; j < count; j += 2) sum = sum + (terms[j] * x(j) + terms[j + 1] * x(j + 1));
      return sum;
    }

    COUNTDIST_INLINE double dot(Index i, const double* x) const {
      return add_row(i, -0.0, [x](Index j) { return x[j]; });
    }
  };

  [[gnu::noinline]] static Blocks matrix(const Sparse& sparse) {
    Blocks blocks;
    for (Index i = 0; i < count; ++i) {
      for (const auto& [j, value] : sparse.row(i)) blocks.terms[2 * i + j % 2] = value;
    }
    return blocks;
  }

  [[gnu::noinline]] static Row row(const Sparse& sparse) {
    Row dense;
    for (const auto& [j, value] : sparse.row(0)) dense.terms[j] = value;
    return dense;
  }

  static Values<Count> vector() { return {}; }
  static Values<Count * Count> square() { return {}; }

  template <class Body>
  COUNTDIST_INLINE static void each(const Body& body) {
    COUNTDIST_UNROLL
    for (Index i = 0; i < count; ++i) body(i);
  }
};

}  // namespace countdist::detail
