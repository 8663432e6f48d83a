#pragma once

// A Gaussian state and its dynamics, as plain data. The first few states move by a transition, and
// the rest are coefficients that drift as random walks:
//
//   signal[t] = z[t] . x[t],   x[t+1] = c + T x[t] + N(0, Q),   z[t] = loading * factors[t]
//
// Outside the block of the moving states T is the identity and Q is diagonal, so that a step costs
// O(states^2).

#include <countdist/detail/gaussian/small_matrices.hpp>

namespace countdist::detail {

/// Vectors are padded with zeros to a multiple of this, which suits the registers of any build.
inline constexpr Index state_block = 8;

constexpr Index whole_blocks(Index size) {
  return (size + state_block - 1) / state_block * state_block;
}

/// Of `covariance` only the lower triangle is kept, in blocks; the moving states have one block.
struct GaussianState {
  Vector mean;
  Matrix covariance;
};

struct SparseSystem {
  Sparse transition;  ///< T, of the moving states.
  Sparse transposed;  ///< T'.
  Vector intercept;   ///< c, of the moving states.
  Matrix noise;       ///< Q, of the moving states.
  Vector drift;       ///< The diagonal of Q, of all states; 0 for the moving ones.
  Vector loading;

  Index moving() const { return intercept.size(); }
  Index size() const { return loading.size(); }
};

/// x' S x, from the lower triangle of S.
[[gnu::noinline]] inline double quadratic_form(const Matrix& s, View x) {
  double sum = 0;
  for (Index j = 0, below = x.size() - 1; j < x.size(); ++j, --below) {
    if (x[j] != 0)
      sum += x[j] * (s(j, j) * x[j] + 2 * dot(x.tail(below), column(s, j).tail(below)));
  }
  return sum;
}

template <AnyPack Pack>
COUNTDIST_INLINE double block_dot(const double* x, const double* y, Index size) {
  Pack sum = 0.0;
  for (Index i = 0; i < size; i += Pack::width)
    sum = multiply_add(Pack::load(x + i), Pack::load(y + i), sum);
  return sum.sum();
}

/// result = x + factor y
template <AnyPack Pack>
COUNTDIST_INLINE void block_add(const double* x, double factor, const double* y, double* result,
                                Index size) {
  for (Index i = 0; i < size; i += Pack::width)
    multiply_add(factor, Pack::load(y + i), Pack::load(x + i)).store(result + i);
}

/// result = A x, where A is the identity beyond its rows.
template <AnyPack Pack>
COUNTDIST_INLINE void move_vector(const Sparse& a, const double* x, double* result, Index size) {
  for (Index i = 0; i < size; i += Pack::width) Pack::load(x + i).store(result + i);
  for (Index i = 0; i < a.rows(); ++i) result[i] = a.dot(i, x);
}

/// S = A S A', for a symmetric S. `half` is a workspace with a column for each row of A.
template <AnyPack Pack>
COUNTDIST_INLINE void move_matrix(const Sparse& a, Matrix& s, Matrix& half) {
  const Index d = s.rows();
  const Index moving = a.rows();
  double* const entries = s.data();
  double* const product = half.data();
  for (Index j = 0; j < moving; ++j) {
    for (Index i = 0; i < d; i += Pack::width) {
      const auto of_column = [&](Index k) { return Pack::load(entries + k * d + i); };
      a.add_row(j, Pack(0.0), of_column).store(product + j * d + i);
    }
  }
  for (Index i = 0; i < moving * d; i += Pack::width) Pack::load(product + i).store(entries + i);
  for (Index j = 0; j < moving; ++j) {
    for (Index i = j; i < moving; ++i)
      entries[j * d + i] = entries[i * d + j] = a.dot(i, product + j * d);
    for (Index i = moving; i < whole_blocks(moving); ++i) entries[i * d + j] = product[j * d + i];
  }
}

/// S += x y' + y x', and then product = S v, in one visit to each entry of the symmetric S.
template <AnyPack Pack>
COUNTDIST_INLINE void update_and_multiply(Matrix& s, Index moving, const double* x, const double* y,
                                          const double* v, double* product) {
  // Columns that share each load of the vectors.
  constexpr std::size_t together = is_worth_tuning<Pack> ? 4 : 1;
  const Index d = s.rows();
  const Index corner = whole_blocks(moving);
  for (Index i = 0; i < d; i += Pack::width) Pack(0.0).store(product + i);
  // From the last column and row, so that few vector loads wait for a scalar store.
  for (Index j = d - Index{together}; j >= 0; j -= Index{together}) {
    const Index first = j < corner ? 0 : j / state_block * state_block;
    const Index below = j < corner ? corner : first + state_block;
    double* const columns = s.data() + j * d;
    std::array<Pack, together> dots;
    COUNTDIST_UNROLL
    for (Pack& sum : dots) sum = 0.0;
    for (Index i = d - Pack::width; i >= first; i -= Pack::width) {
      const Pack xi = Pack::load(x + i);
      const Pack yi = Pack::load(y + i);
      const Pack vi = i < below ? Pack(0.0) : Pack::load(v + i);
      Pack sum = Pack::load(product + i);
      COUNTDIST_UNROLL
      for (std::size_t n = 0; n < together; ++n) {
        const auto k = static_cast<Index>(n);
        double* const at = columns + k * d + i;
        const Pack entry = multiply_add(xi, y[j + k], multiply_add(yi, x[j + k], Pack::load(at)));
        entry.store(at);
        sum = multiply_add(entry, v[j + k], sum);
        dots[n] = multiply_add(entry, vi, dots[n]);
      }
      sum.store(product + i);
    }
    if (below == d) continue;
    COUNTDIST_UNROLL
    for (std::size_t n = 0; n < together; ++n) product[j + static_cast<Index>(n)] += dots[n].sum();
  }
}

}  // namespace countdist::detail
