#pragma once

#include <numeric>

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/list.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist::detail {

/// 0, 1, ..., count - 1
inline List<Index> first_indices(Index count) {
  List<Index> indices(count);
  std::iota(indices.begin(), indices.end(), Index{0});
  return indices;
}

/// One instance of std::sort serves every order, which spares compile time.
[[gnu::noinline]] inline void sort_indices(List<Index>& indices,
                                           FunctionRef<bool(Index, Index)> is_before) {
  std::sort(indices.data(), indices.data() + indices.size(), is_before);
}

/// The indices of the values from least to greatest. Ties keep their order.
inline List<Index> ranking(const double* values, Index count) {
  List<Index> order = first_indices(count);
  sort_indices(order, [values](Index a, Index b) {
    return values[a] < values[b] || (values[a] == values[b] && a < b);
  });
  return order;
}

/// Fisher and Yates's shuffle. std::shuffle's draws differ between standard libraries.
inline void shuffle(List<Index>& indices, Rng& rng) {
  for (Index i = indices.size(); i > 1; --i) {
    std::swap(indices[i - 1], indices[static_cast<Index>(rng() % to_size(i))]);
  }
}

}  // namespace countdist::detail
