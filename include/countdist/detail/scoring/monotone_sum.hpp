#pragma once

#include <cmath>
#include <functional>

#include <countdist/core/count.hpp>
#include <countdist/detail/function_ref.hpp>

namespace countdist::detail {

/// The sum of a monotone term(k) in [0, 1] for first <= k < last, to `tolerance` a term. Like
/// adaptive Simpson's rule, it halves the range until a parabola fits each piece.
inline double monotone_sum(FunctionRef<double(Count)> term, Count first, Count last,
                           double tolerance) {
  const auto parabola = [&](Count from, Count half) {
    const double left = term(from);
    const double middle = term(from + half);
    const double right = term(from + 2 * half);
    const auto h = static_cast<double>(half);
    return 2 * h * middle + (left - right) / 2 +
           (left - 2 * middle + right) * (h / 3 + 1 / (6 * h));
  };
  const Count quarter = (last - first) / 4;
  double sum = 0;
  for (Count k = first + 4 * quarter; k < last; ++k) sum += term(k);
  if (quarter == 0) return sum;
  const Count middle = first + 2 * quarter;
  const double fine = parabola(first, quarter) + parabola(middle, quarter);
  if (quarter == 1 || !(std::abs(fine - parabola(first, 2 * quarter)) >
                        4 * tolerance * static_cast<double>(quarter))) {
    return sum + fine;
  }
  return sum + monotone_sum(term, first, middle, tolerance) +
         monotone_sum(term, middle, middle + 2 * quarter, tolerance);
}

}  // namespace countdist::detail
