#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include <countdist/core/concepts.hpp>
#include <countdist/sampling/search.hpp>
#include <countdist/sampling/uniform.hpp>

namespace countdist::detail {

/// The quantile at u in (0, 1), by adding up the masses from zero. A walk that is long, or that
/// rounding leaves short of u, ends in the quantile search on the same u: the draw is the same,
/// and its cost is bounded.
template <class Law>
Count invert_sequentially(const Law& law, double u) {
  std::array<double, 256> block;
  double sum = 0;
  for (std::size_t first = 0; first < 1024;) {
    const std::span masses(block.data(), std::clamp<std::size_t>(first / 2, 8, block.size()));
    law.masses(static_cast<Count>(first), masses);
    for (const double mass : masses) {
      sum += mass;
      if (sum >= u) return static_cast<Count>(first);
      ++first;
    }
  }
  return search_quantile("sample", law, u);
}

/// The same walk for a law that has its mass ratio and a first mass far from underflow.
template <class Law>
Count invert_by_ratios(const Law& law, double first_mass, double u) {
  double mass = first_mass;
  double sum = mass;
  for (Count y = 0; y < 1024 && mass > 0; ++y) {
    if (sum >= u) return y;
    mass *= static_cast<double>(law.ratio(static_cast<double>(y)));
    sum += mass;
  }
  return search_quantile("sample", law, u);
}

}  // namespace countdist::detail
