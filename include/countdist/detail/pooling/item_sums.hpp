#pragma once

// Sums over items that do not depend on their order, nor on which thread or process holds them.

#include <countdist/ar1/options.hpp>
#include <countdist/detail/math/dense.hpp>
#include <countdist/detail/parallel.hpp>
#include <countdist/detail/watch.hpp>

namespace countdist::detail {

/// A vector of sums in fixed point. Unlike ExactSum it is cheap enough for a sum per step, and it
/// bounds each term.
class ItemSums {
 public:
  explicit ItemSums(Index size) : digits_(to_size(size)) {}

  void add(Index i, double term) {
    const double bounded = std::abs(term) < bound ? term : term > 0 ? bound : term < 0 ? -bound : 0;
    digits_[to_size(i)] += static_cast<std::int64_t>(bounded * scale);
  }

  void add(Index first, double factor, View terms) {
    for (Index i = 0; i < terms.size(); ++i) add(first + i, factor * terms[i]);
  }

  void add(const ItemSums& other) {
    for (std::size_t i = 0; i < digits_.size(); ++i) digits_[i] += other.digits_[i];
  }

  /// Of all processes, which must all ask.
  Vector totals(const SumAcross& sum_across) const {
    std::vector<std::int64_t> all = digits_;
    if (sum_across) sum_across(all);
    Vector result(std::ssize(all));
    for (Index i = 0; i < result.size(); ++i)
      result[i] = static_cast<double>(all[to_size(i)]) / scale;
    return result;
  }

 private:
  // Sixteen million terms fit.
  static constexpr double bound = 0x1p14;
  static constexpr double scale = 0x1p25;

  std::vector<std::int64_t> digits_;
};

/// The threads and processes that share the items.
struct Team {
  int threads = 0;
  SumAcross sum_across = {};
  Watch* watch = nullptr;  ///< It is told of each sum.

  /// The `size` sums that add(i, sums) makes over the items.
  Vector sum(Index items, Index size, FunctionRef<void(Index, ItemSums&)> add) const {
    watch->throw_if_cancelled();
    constexpr Index most_blocks = 256;  // Each takes the lock once, and has at least four items.
    const Index block = 4 + items / most_blocks;
    ItemSums all(size);
    std::mutex mutex;
    parallel_for((items + block - 1) / block, threads, [&](Index b) {
      ItemSums own(size);
      for (Index i = b * block; i < std::min((b + 1) * block, items); ++i) add(i, own);
      const std::lock_guard lock(mutex);
      all.add(own);
    });
    return all.totals(sum_across);
  }

  /// The largest of the processes' values, a bit at a time.
  Index largest(Index value) const {
    Index found = 0;
    for (int bit = 30; bit >= 0; --bit) {
      std::array<std::int64_t, 1> reached{value >= found + (Index{1} << bit) ? 1 : 0};
      if (sum_across) sum_across(reached);
      if (reached[0] > 0) found += Index{1} << bit;
    }
    return found;
  }
};

}  // namespace countdist::detail
