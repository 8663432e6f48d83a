#pragma once

#include <countdist/detail/checks.hpp>
#include <countdist/detail/laws/known_rows.hpp>
#include <countdist/detail/random/permutation.hpp>

namespace countdist::detail {

/// Numbers the observed rows that differ in their count or their known values, so that work is done
/// once for each. `keys` may hold more to tell them apart by, in a column per row. The numbers rise
/// with the keys, then with the known values, and then with the counts.
struct DistinctRows {
  List<Index> first;          ///< A row for each number.
  std::vector<Count> number;  ///< Of each row; `missing` at a gap.

  [[gnu::noinline]] DistinctRows(CountSpan y, KnownRows known, const Matrix& keys = {})
      : number(y.size(), missing) {
    const auto is_before = [&](Index a, Index b) {
      for (Index j = 0; j < keys.rows(); ++j) {
        if (keys(j, a) != keys(j, b)) return keys(j, a) < keys(j, b);
      }
      for (Index j = 0; j < known.stride; ++j) {
        const double difference = known.from(a).data[j] - known.from(b).data[j];
        if (difference < 0 || difference > 0) return difference < 0;
      }
      return y[to_size(a)] < y[to_size(b)];
    };
    // Small counts repeat. If they alone tell the rows apart, only the first of each is sorted.
    List<Index> first_of(keys.rows() == 0 && !known.varies() ? std::ssize(y) : 0, -1);
    const auto is_small = [&](Count count) { return count >= 0 && count < first_of.size(); };
    const auto first_with = [&](Count count) -> Index& {
      return first_of[static_cast<Index>(count)];
    };
    List<Index> order;
    for (Index i = 0; const Count count : y) {
      if (is_small(count) && first_with(count) < 0) first_with(count) = i;
      if (is_small(count) ? first_with(count) == i : count != missing) order.push_back(i);
      ++i;
    }
    sort_indices(order, is_before);
    for (const Index i : order) {
      if (first.empty() || is_before(first.back(), i)) first.push_back(i);
      number[to_size(i)] = first.size() - 1;
    }
    for (std::size_t i = 0; i < y.size(); ++i) {
      if (is_small(y[i])) number[i] = number[to_size(first_with(y[i]))];
    }
  }
};

/// The known values of the observed count that is nearest to `mean`, to start a fit with.
inline KnownRows typical_known(KnownRows known, CountSpan y, double mean) {
  Index best = 0;
  double least = infinity;
  for (Index i = 0; i < std::ssize(y) && known.varies(); ++i) {
    const double gap = std::abs(static_cast<double>(y[to_size(i)]) - mean);
    if (gap < least) best = i;
    least = std::min(least, gap);
  }
  return known.only(best);
}

/// The known values of some rows, which are copied to `room` if they vary.
template <class Indices>
KnownRows known_at(KnownRows known, const Indices& rows, List<double>& room) {
  if (!known.varies()) return known;
  room.clear();
  for (const auto i : rows) {
    const double* values = known.from(static_cast<Index>(i)).data;
    for (Index j = 0; j < known.width; ++j) room.push_back(values[j]);
  }
  return {room.data(), known.width, known.width, std::ssize(rows)};
}

}  // namespace countdist::detail
