#pragma once

#include <countdist/detail/checks.hpp>

namespace countdist::detail {

/// Interpolated between the two nearest draws, as R's `quantile` does by default.
inline double sample_quantile(View draws, double level) {
  check_probability("quantile", "level", level);
  require(!draws.empty(), "quantile", "the number of kept draws", draws.size(), ">= 1");
  Vector copied = to_vector(draws);
  const MutableView sorted(copied);
  const double place = level * static_cast<double>(draws.size() - 1);
  double* const below = sorted.begin() + static_cast<Index>(place);
  std::nth_element(sorted.begin(), below, sorted.end());
  if (below + 1 == sorted.end()) return *below;
  return std::lerp(*below, smallest({below + 1, sorted.end() - below - 1}),
                   place - std::floor(place));
}

/// Of each column.
inline Vector sample_quantiles(const Matrix& draws, double level) {
  require(draws.rows() > 0, "quantile", "the number of kept draws", draws.rows(), ">= 1");
  Vector result(draws.cols());
  for (Index t = 0; t < draws.cols(); ++t) result[t] = sample_quantile(column(draws, t), level);
  return result;
}

}  // namespace countdist::detail
