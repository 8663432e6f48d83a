#pragma once

// The inner loops of the forward and backward recursions, in plain arithmetic. They never rescale:
// the probabilities shrink until one falls below `smallest_scaled`, usually after hundreds of
// steps, and then a LogStep takes that step and brings their sum back to one.

#include <span>
#include <type_traits>

#include <countdist/hmm/chain.hpp>
#include <countdist/hmm/table.hpp>

namespace countdist::detail::hmm {

/// `Width` is 2, 4, 8, or Eigen::Dynamic for any multiple of 8.
template <int Width>
class ScaledSteps {
 public:
  /// Takes steps until the next would underflow, and returns how many. Reads the predicted
  /// probabilities, writes each later set `stride` further on, and adds to `log_scale` what the
  /// table took out. With `slack` 0 the filtered probabilities must not underflow either; with 1
  /// they may.
  static Index forward(const Chain& chain, const EmissionTable& table, std::span<const Symbol> y,
                       double slack, double* predicted, Index stride, double& log_scale) {
    const Index n = fixed ? Width : chain.width;
    const Matrix transposed = MatrixView(chain.forward.data(), n, n);
    const double* const masses = table.scaled.data();
    const double* const shifts = table.shift.data();
    Vector next = View(predicted, n);
    Vector filtered(n);
    double shift = 0;
    Index steps = 0;
    for (const Symbol symbol : y) {
      filtered = next.cwiseProduct(View(masses + n * symbol, n));
      multiply(transposed, filtered, next);
      if (next.array().min(filtered.array() + slack).minCoeff() < smallest_scaled) break;
      Slot(predicted + ++steps * stride, n) = next;
      shift += shifts[symbol];
    }
    log_scale += shift;
    return steps;
  }

  /// Goes back over steps that `forward` took. `smoothed` enters as the probabilities of the state
  /// after them and leaves as those of the first. Those of step t are added to column slots[t] of
  /// `totals`; pairs(j, i) gains the expected moves from i to j, divided by their probability.
  static void backward(const Chain& chain, const EmissionTable& table, std::span<const Symbol> y,
                       const double* predicted, const Symbol* slots, double* smoothed,
                       double* totals, double* pairs) {
    const Index n = fixed ? Width : chain.width;
    const Matrix transition = MatrixView(chain.backward.data(), n, n);
    const double* const masses = table.scaled.data();
    Sums sums = MatrixSlot(pairs, n, n);
    // `ratio` is smoothed over predicted, so the forward pass's scale cancels in every product. It
    // is carried as its two factors, or GCC would pass it from step to step through the stack.
    Vector future = View(smoothed, n).cwiseQuotient(View(predicted + n * std::ssize(y), n));
    Vector mass = Vector::Ones(n);
    Vector ratio(n);
    Vector filtered(n);
    for (Index t = std::ssize(y) - 1; t >= 0; --t) {
      ratio = mass.cwiseProduct(future);
      multiply(transition, ratio, future);
      mass = View(masses + n * y[to_size(t)], n);
      filtered = View(predicted + n * t, n).cwiseProduct(mass);
#pragma GCC unroll 8
      for (Index i = 0; i < n; ++i) sums.col(i) += filtered[i] * ratio;
      Slot(totals + n * slots[t], n) += filtered.cwiseProduct(future);
    }
    Slot(smoothed, n) = View(predicted, n).cwiseProduct(mass).cwiseProduct(future);
    if constexpr (fixed) MatrixSlot(pairs, n, n) = sums;
  }

 private:
  static constexpr bool fixed = Width != Eigen::Dynamic;
  using Vector = Eigen::Matrix<double, Width, 1>;
  using Square = Eigen::Matrix<double, Width, Width>;
  using View = Eigen::Map<const Vector>;
  using Slot = Eigen::Map<Vector>;
  using MatrixView = Eigen::Map<const Square>;
  using MatrixSlot = Eigen::Map<Square>;
  // Small matrices are copied, so that they can live in registers.
  using Matrix = std::conditional_t<fixed, Square, MatrixView>;
  using Sums = std::conditional_t<fixed, Square, MatrixSlot>;

  // Each step waits for the one before, so the columns are summed as a tree, not one by one.
  template <int First, int Columns, class Block, class Part>
  static EIGEN_ALWAYS_INLINE typename Part::PlainObject combine(const Block& block, const Part& x) {
    if constexpr (Columns == 2) {
      return block.col(First) * x[First] + block.col(First + 1) * x[First + 1];
    } else {
      return combine<First, Columns / 2>(block, x) +
             combine<First + Columns / 2, Columns / 2>(block, x);
    }
  }

  static EIGEN_ALWAYS_INLINE void multiply(const Matrix& matrix, const Vector& x, Vector& result) {
    if constexpr (fixed) {
      result = combine<0, Width>(matrix, x);
    } else {
      for (Index i = 0; i < x.size(); i += 8) {
        Eigen::Matrix<double, 8, 1> sum = Eigen::Matrix<double, 8, 1>::Zero();
        for (Index j = 0; j < x.size(); j += 8) {
          sum += combine<0, 8>(matrix.template block<8, 8>(i, j), x.template segment<8>(j));
        }
        result.template segment<8>(i) = sum;
      }
    }
  }
};

struct ScaledKernels {
  decltype(&ScaledSteps<2>::forward) forward;
  decltype(&ScaledSteps<2>::backward) backward;
};

inline ScaledKernels scaled_kernels(Index width) {
  if (width == 2) return {ScaledSteps<2>::forward, ScaledSteps<2>::backward};
  if (width == 4) return {ScaledSteps<4>::forward, ScaledSteps<4>::backward};
  if (width == 8) return {ScaledSteps<8>::forward, ScaledSteps<8>::backward};
  return {ScaledSteps<Eigen::Dynamic>::forward, ScaledSteps<Eigen::Dynamic>::backward};
}

}  // namespace countdist::detail::hmm
