#pragma once

#include <numeric>

#include <countdist/detail/function_ref.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist::detail {

/// 0, 1, ..., count - 1
inline std::vector<Index> first_indices(Index count) {
  std::vector<Index> indices(to_size(count));
  std::iota(indices.begin(), indices.end(), Index{0});
  return indices;
}

/// One instance of std::sort serves every order, which spares compile time.
[[gnu::noinline]] inline void sort_indices(std::vector<Index>& indices,
                                           FunctionRef<bool(Index, Index)> is_before) {
  std::sort(indices.data(), indices.data() + indices.size(), is_before);
}

/// The indices of the values from least to greatest. Ties keep their order.
inline std::vector<Index> ranking(const double* values, Index count) {
  std::vector<Index> order = first_indices(count);
  sort_indices(order, [values](Index a, Index b) {
    return values[a] < values[b] || (values[a] == values[b] && a < b);
  });
  return order;
}

/// Fisher and Yates's shuffle. std::shuffle's draws differ between standard libraries.
inline void shuffle(std::vector<Index>& indices, Rng& rng) {
  for (std::size_t i = indices.size(); i > 1; --i) {
    std::swap(indices[i - 1], indices[static_cast<std::size_t>(rng() % i)]);
  }
}

}  // namespace countdist::detail
