#pragma once

// Products of small or thin matrices, a tile of the result at a time in vector registers. Eigen's
// general product first repacks both factors, which at these sizes costs as much as the arithmetic.
// tests/bench/products.cpp compares the two.

#include <countdist/detail/math/dense.hpp>

namespace countdist::detail {

/// Entry (i, j) is data[i * row_step + j * col_step].
struct Strided {
  const double* data;
  Index row_step;
  Index col_step;
};

/// A tile of c = a b that is `Bands` registers high and `Columns` wide.
template <AnyPack Band, std::size_t Bands, std::size_t Columns>
COUNTDIST_INLINE void multiply_tile(const double* a, Index stride, Strided b, Index rows,
                                    Index depth, double* c) {
  constexpr std::size_t size = Bands * Columns;
  const auto band = [](std::size_t n) { return static_cast<Index>(n % Bands) * Band::width; };
  const auto col = [](std::size_t n) { return static_cast<Index>(n / Bands); };
  std::array<Band, size> sums;
  COUNTDIST_UNROLL
  for (std::size_t n = 0; n < size; ++n) sums[n] = 0.0;
  for (Index k = 0; k < depth; ++k, a += stride, b.data += b.row_step) {
    COUNTDIST_UNROLL
    for (std::size_t n = 0; n < size; ++n) {
      sums[n] = multiply_add(Band::load(a + band(n)), b.data[col(n) * b.col_step], sums[n]);
    }
  }
  COUNTDIST_UNROLL
  for (std::size_t n = 0; n < size; ++n) sums[n].store(c + band(n) + col(n) * rows);
}

/// Fills as many whole rows of tiles of c as fit from row i on, and returns the next row.
template <AnyPack Band, std::size_t Bands>
COUNTDIST_INLINE Index multiply_bands(const double* a, Index stride, Strided b, Index i, Index rows,
                                      Index depth, Index cols, double* c) {
  constexpr Index height = Index{Bands} * Band::width;
  // AVX-512 has 32 registers. Tall tiles serve a single column.
  constexpr Index width = Bands > 2 ? 1 : Band::width == 8 ? 8 : 8 / Bands;
  for (; i + height <= rows; i += height) {
    Strided right = b;
    Index j = 0;
    for (; width > 1 && j + width <= cols; j += width, right.data += width * b.col_step) {
      multiply_tile<Band, Bands, width>(a + i, stride, right, rows, depth, c + i + j * rows);
    }
    for (; j < cols; ++j, right.data += b.col_step) {
      multiply_tile<Band, Bands, 1>(a + i, stride, right, rows, depth, c + i + j * rows);
    }
  }
  return i;
}

/// c = a b, where a is rows by depth with its columns `stride` apart, and c is rows by cols.
inline void multiply(const double* a, Index stride, Strided b, Index rows, Index depth, Index cols,
                     double* c) {
  COUNTDIST_ASSERT(rows >= 0 && depth >= 0 && cols >= 0 && stride >= rows);
  if (rows == 1 && stride == 1 && b.row_step == 1) {
    for (Index j = 0; j < cols; ++j) c[j] = dot({a, depth}, {b.data + j * b.col_step, depth});
    return;
  }
  const Index done = with_widest_pack([=]<AnyPack Pack>() {
    // With one column, only a tall tile has enough sums to keep the processor busy.
    Index i = 0;
    if (cols == 1) {
      if constexpr (is_worth_tuning<Pack>)
        i = multiply_bands<Pack, 8>(a, stride, b, i, rows, depth, cols, c);
      i = multiply_bands<Pack, 4>(a, stride, b, i, rows, depth, cols, c);
    }
    i = multiply_bands<Pack, 2>(a, stride, b, i, rows, depth, cols, c);
    return multiply_bands<Pack, 1>(a, stride, b, i, rows, depth, cols, c);
  });
  multiply_bands<Lanes<1>, 1>(a, stride, b, done, rows, depth, cols, c);
}

[[gnu::noinline]] inline Matrix times(const Matrix& a, const Matrix& b) {
  COUNTDIST_ASSERT(a.cols() == b.rows());
  Matrix c(a.rows(), b.cols());
  multiply(a.data(), a.rows(), {b.data(), 1, b.rows()}, a.rows(), a.cols(), b.cols(), c.data());
  return c;
}

[[gnu::noinline]] inline Vector times(const Matrix& a, const Vector& x) {
  COUNTDIST_ASSERT(a.cols() <= x.size());
  Vector y(a.rows());
  multiply(a.data(), a.rows(), {x.data(), 1, 0}, a.rows(), a.cols(), 1, y.data());
  return y;
}

/// left middle left', as in the delta method and the robust covariance.
inline Matrix sandwich(const Matrix& left, const Matrix& middle) {
  return times(times(left, middle), transposed(left));
}

/// The columns of a tile of dot products.
inline constexpr std::size_t dot_tile = most_lanes == 8 ? 4 : 3;
using DotColumns = std::array<const double*, dot_tile>;
using Dots = std::array<double, dot_tile * dot_tile>;

/// Entry i * dot_tile + j is the sum over r of a[i][r] w[r] b[j][r].
inline Dots weighted_dots(const DotColumns& a, const DotColumns& b, const double* w, Index size) {
  return with_widest_pack([&]<AnyPack Pack>() {
    constexpr std::size_t entries = dot_tile * dot_tile;
    Dots dots;
    std::array<Pack, entries> sums;
    COUNTDIST_UNROLL
    for (Pack& sum : sums) sum = 0.0;
    Index r = 0;
    for (; r + Pack::width <= size; r += Pack::width) {
      COUNTDIST_UNROLL
      for (std::size_t n = 0; n < entries; ++n) {
        const Pack right = Pack::load(w + r) * Pack::load(b[n % dot_tile] + r);
        sums[n] = multiply_add(Pack::load(a[n / dot_tile] + r), right, sums[n]);
      }
    }
    COUNTDIST_UNROLL
    for (std::size_t n = 0; n < entries; ++n) dots[n] = sums[n].sum();
    for (; r < size; ++r) {
      for (std::size_t n = 0; n < entries; ++n) {
        dots[n] += a[n / dot_tile][r] * (w[r] * b[n % dot_tile][r]);
      }
    }
    return dots;
  });
}

}  // namespace countdist::detail
