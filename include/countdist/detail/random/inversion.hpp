#pragma once

#include <countdist/core/concepts.hpp>
#include <countdist/detail/laws/quantile_search.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail {

/// The quantile at u in (0, 1), by adding up the masses from zero. If `most_masses` do not reach
/// u, the quantile search takes the same u: the draw is the same, and its cost is bounded.
template <CountLaw Law>
Count invert_sequentially(const Law& law, double u) {
  constexpr std::size_t most_masses = 1024;
  std::array<double, 256> block;
  double sum = 0;
  for (std::size_t first = 0; first < most_masses;) {
    const std::span masses(block.data(), std::clamp<std::size_t>(first / 2, 8, block.size()));
    law.masses(static_cast<Count>(first), masses);
    for (const double mass : masses) {
      sum += mass;
      if (sum >= u) return static_cast<Count>(first);
      ++first;
    }
    if (sum == 0) break;  // The bulk is far away.
  }
  return search_quantile("sample", law, u);
}

}  // namespace countdist::detail
