#pragma once

// Plain operations on vectors and matrices. Each kind of Eigen block or expression would add to the
// compile time of every user, whether it is called or not.
//
// The first view of an operation sets its length. The others may be longer, as padded ones are.

#include <countdist/detail/list.hpp>
#include <countdist/detail/simd/pack.hpp>

namespace countdist::detail {

using View = Slice<const double>;
using MutableView = Slice<double>;

/// Short vectors of one size in one buffer. A block of the heap for each draw would cost as much as
/// the draw.
class VectorList {
 public:
  Index size() const { return size_; }
  View operator[](Index i) const {
    COUNTDIST_ASSERT(0 <= i && i < size_);
    return {entries_.data() + i * width_, width_};
  }

  /// `expected` is how many there will be, if that is known.
  void push_back(View x, Index expected = 0) {
    COUNTDIST_ASSERT(size_ == 0 || x.size() == width_);
    width_ = x.size();
    if (size_++ == 0) entries_.reserve(expected * width_);
    for (const double entry : x) entries_.push_back(entry);
  }

 private:
  List<double> entries_;
  Index size_ = 0;
  Index width_ = 0;
};

inline View column(const Matrix& matrix, Index j) {
  COUNTDIST_ASSERT(0 <= j && j < matrix.cols());
  return View(matrix).segment(j * matrix.rows(), matrix.rows());
}

inline MutableView column(Matrix& matrix, Index j) {
  COUNTDIST_ASSERT(0 <= j && j < matrix.cols());
  return MutableView(matrix).segment(j * matrix.rows(), matrix.rows());
}

inline void fill(MutableView x, double value) {
  // With a constant 0, compilers use memset.
  value == 0 ? std::fill(x.begin(), x.end(), 0.0) : std::fill(x.begin(), x.end(), value);
}

inline void copy(View from, MutableView to) {
  COUNTDIST_ASSERT(from.size() <= to.size());
  std::copy(from.begin(), from.end(), to.begin());
}
inline double largest(View x) {
  COUNTDIST_ASSERT(!x.empty());
  return *std::max_element(x.begin(), x.end());
}
inline double smallest(View x) {
  COUNTDIST_ASSERT(!x.empty());
  return *std::min_element(x.begin(), x.end());
}

inline bool all_finite(View x) {
  return std::all_of(x.begin(), x.end(), [](double value) { return std::isfinite(value); });
}

inline bool all_zero(View x) {
  return std::all_of(x.begin(), x.end(), [](double value) { return value == 0; });
}

/// Reads a pack of any view from one index on.
template <AnyPack Pack>
struct PackAt {
  Index index;

  COUNTDIST_INLINE Pack operator()(View x) const {
    return Pack::load(x.segment(index, Pack::width).begin());
  }
};

/// Calls body(at, i) over the indices below `size`, where `at` reads a Pack from index i on while
/// one fits, and then a single lane.
template <AnyPack Pack = BasePack, class Body>
COUNTDIST_INLINE void for_each_pack(Index size, const Body& body) {
  Index i = 0;
  for (; i + Pack::width <= size; i += Pack::width) body(PackAt<Pack>{i}, i);
  for (; i < size; ++i) body(PackAt<Lanes<1>>{i}, i);
}

/// Sets each entry to formula(at), where at(view) is the entry of any view at the same index.
template <AnyPack Pack = BasePack, class Formula>
COUNTDIST_INLINE void assign(MutableView result, const Formula& formula) {
  Index i = 0;
  for (; i + Pack::width <= result.size(); i += Pack::width)
    formula(PackAt<Pack>{i}).store(&result[i]);
  for (; i < result.size(); ++i) result[i] = formula(PackAt<Lanes<1>>{i})[0];
}

/// The sum of term(at) over `size` indices, with `at` as in assign.
template <class Term>
COUNTDIST_INLINE double sum_of(Index size, const Term& term) {
  // Two sums take turns, so that an addition need not wait for the one before.
  BasePack packs = 0.0;
  BasePack others = 0.0;
  Index i = 0;
  for (; i + BasePack::width <= size; i += BasePack::width)
    packs = std::exchange(others, packs + term(PackAt<BasePack>{i}));
  double rest = 0;
  for (; i < size; ++i) rest += term(PackAt<Lanes<1>>{i})[0];
  return (packs + others).sum() + rest;
}

inline double sum(View x) {
  return sum_of(x.size(), [&](auto at) { return at(x); });
}

inline double mean(View x) { return sum(x) / static_cast<double>(x.size()); }

inline double dot(View x, View y) {
  COUNTDIST_ASSERT(x.size() <= y.size());
  return sum_of(x.size(), [&](auto at) { return at(x) * at(y); });
}

/// y += factor x
inline void add_scaled(MutableView y, double factor, View x) {
  COUNTDIST_ASSERT(y.size() <= x.size());
  assign(y, [&](auto at) { return at(y) + factor * at(x); });
}

inline void multiply_by(MutableView x, double factor) {
  assign(x, [&](auto at) { return at(x) * factor; });
}

/// Divides by the sum.
inline void normalise(MutableView x) {
  assign(x, [&, total = sum(x)](auto at) { return at(x) / total; });
}

// The functions below allocate, so a call costs them little. Copies of them would slow compilation.

[[gnu::noinline]] inline Vector to_vector(View x) {
  Vector result(x.size());
  copy(x, result);
  return result;
}

/// The vector of function(x[i]).
template <class Function>
Vector mapped(View x, const Function& function) {
  Vector result(x.size());
  for (Index i = 0; i < x.size(); ++i) result[i] = function(x[i]);
  return result;
}

/// y + factor x
[[gnu::noinline]] inline Vector plus_scaled(Vector y, double factor, View x) {
  add_scaled(y, factor, x);
  return y;
}

[[gnu::noinline]] inline Vector elementwise_product(View x, View y) {
  COUNTDIST_ASSERT(x.size() <= y.size());
  Vector result(x.size());
  assign(result, [&](auto at) { return at(x) * at(y); });
  return result;
}

[[gnu::noinline]] inline Vector filled(Index size, double value) {
  Vector result(size);
  fill(result, value);
  return result;
}

[[gnu::noinline]] inline Matrix filled(Index rows, Index cols, double value) {
  Matrix result(rows, cols);
  fill(result, value);
  return result;
}

/// Of a vector or matrix, which keeps its memory if it keeps its size.
void set_zeros(auto& dense, Index rows, Index cols) {
  dense.resize(rows, cols);
  fill(dense, 0);
}

inline Vector zeros(Index size) { return filled(size, 0); }
inline Matrix zeros(Index rows, Index cols) { return filled(rows, cols, 0); }

[[gnu::noinline]] inline Matrix identity(Index size) {
  Matrix result = zeros(size, size);
  for (Index i = 0; i < size; ++i) result(i, i) = 1;
  return result;
}

/// The matrix that holds these values by columns.
[[gnu::noinline]] inline Matrix to_matrix(View values, Index rows, Index cols) {
  Matrix result(rows, cols);
  copy(values.head(result.size()), result);
  return result;
}

[[gnu::noinline]] inline Vector row(const Matrix& matrix, Index i) {
  Vector result(matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) result[j] = matrix(i, j);
  return result;
}

inline void set_row(Matrix& matrix, Index i, View values) {
  COUNTDIST_ASSERT(values.size() == matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) matrix(i, j) = values[j];
}

[[gnu::noinline]] inline Matrix rows_at(const Matrix& matrix, const List<Index>& indices) {
  Matrix result(indices.size(), matrix.cols());
  for (Index j = 0; j < result.cols(); ++j) {
    for (Index i = 0; i < result.rows(); ++i) result(i, j) = matrix(indices[i], j);
  }
  return result;
}

[[gnu::noinline]] inline Matrix columns_at(const Matrix& matrix, const List<Index>& indices) {
  Matrix result(matrix.rows(), indices.size());
  for (Index j = 0; j < result.cols(); ++j) {
    for (Index i = 0; i < result.rows(); ++i) result(i, j) = matrix(i, indices[j]);
  }
  return result;
}

[[gnu::noinline]] inline Matrix transposed(const Matrix& matrix) {
  Matrix result(matrix.cols(), matrix.rows());
  for (Index j = 0; j < matrix.cols(); ++j) set_row(result, j, column(matrix, j));
  return result;
}

/// The entries of x, and then those of y.
[[gnu::noinline]] inline Vector joined(View x, View y) {
  Vector result(x.size() + y.size());
  std::copy(y.begin(), y.end(), std::copy(x.begin(), x.end(), result.data()));
  return result;
}

/// A column of ones, and then those of X.
inline Matrix with_ones(const Matrix& X, Index rows) {
  return to_matrix(joined(filled(rows, 1), X), rows, 1 + X.cols());
}

/// The rows of `top`, and then those of `bottom`.
[[gnu::noinline]] inline Matrix stacked(const Matrix& top, const Matrix& bottom) {
  COUNTDIST_ASSERT(top.cols() == bottom.cols());
  Matrix result(top.rows() + bottom.rows(), top.cols());
  for (Index j = 0; j < top.cols(); ++j)
    copy(joined(column(top, j), column(bottom, j)), column(result, j));
  return result;
}

[[gnu::noinline]] inline Matrix top_left(const Matrix& matrix, Index rows, Index cols) {
  Matrix result(rows, cols);
  for (Index j = 0; j < cols; ++j) copy(column(matrix, j).head(rows), column(result, j));
  return result;
}

/// Adds factor times `block` to the entries from (first, first) on.
inline void add_diagonal_block(Matrix& matrix, Index first, double factor, const Matrix& block) {
  for (Index j = 0; j < block.cols(); ++j) {
    add_scaled(column(matrix, first + j).segment(first, block.rows()), factor, column(block, j));
  }
}

/// Sets row i and column i of a square matrix.
inline void fill_cross(Matrix& matrix, Index i, double value) {
  COUNTDIST_ASSERT(matrix.rows() == matrix.cols());
  for (Index j = 0; j < matrix.rows(); ++j) matrix(i, j) = matrix(j, i) = value;
}

}  // namespace countdist::detail
