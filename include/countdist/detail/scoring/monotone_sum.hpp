#pragma once

// The sum of a smooth term(k) over many counts, by Simpson's rule for sums. A parabola through the
// terms l, m and r at first, first + h and first + 2 h sums, over the 2 h counts from `first`, to
//
//   2 h m + (l - r) / 2 + (l - 2 m + r) (h / 3 + 1 / (6 h))

#include <countdist/core/count.hpp>
#include <countdist/detail/function_ref.hpp>

namespace countdist::detail {

struct Parabola {
  Count first;
  Count half;  ///< h, a power of two.
  double left;
  double middle;
  double right;

  double sum() const {
    const auto h = static_cast<double>(half);
    return 2 * h * middle + (left - right) / 2 +
           (left - 2 * middle + right) * (h / 3 + 1 / (6 * h));
  }

  /// Halves the range until a parabola fits each piece.
  double refined_sum(FunctionRef<double(Count)> term, double tolerance) const {
    if (half == 1) return left + middle;
    const Count quarter = half / 2;
    const Parabola low{first, quarter, left, term(first + quarter), middle};
    const Parabola high{first + half, quarter, middle, term(first + half + quarter), right};
    const double fine = low.sum() + high.sum();
    if (!(std::abs(fine - sum()) > 2 * tolerance * static_cast<double>(half))) return fine;
    return low.refined_sum(term, tolerance) + high.refined_sum(term, tolerance);
  }
};

/// The sum of a monotone term(k) in [0, 1] for first <= k < last, to `tolerance` a term.
inline double monotone_sum(FunctionRef<double(Count)> term, Count first, Count last,
                           double tolerance) {
  double sum = 0;
  double left = first < last ? term(first) : 0;
  while (last - first > 1) {
    const auto half =
        static_cast<Count>(std::bit_floor(static_cast<std::uint64_t>(last - first) / 2));
    const Parabola piece{first, half, left, term(first + half), term(first + 2 * half)};
    sum += piece.refined_sum(term, tolerance);
    first += 2 * half;
    left = piece.right;
  }
  return first < last ? sum + left : sum;
}

}  // namespace countdist::detail
