#pragma once

#include <countdist/structural/options.hpp>

namespace countdist {

/// The options of pool_structural.
struct PoolOptions {
  std::vector<double> periods = {};  ///< Each adds a season to the inventory and to every item.
  /// Of both too. If empty, an AutoRegression and a Level, and for the inventory also a Trend.
  Components components = {};
  /// The groups to pool within. If empty, all that the series name. With `sum_across`, every
  /// process must give the same list.
  std::vector<std::string> groups = {};
  /// An item's shared parameters follow its recent counts: one that is this many steps old counts
  /// for 1 / e. Its own fit takes four times as many steps, or two of the longest period.
  double memory = 200;
  int max_iterations = 100;   ///< Of the rounds over the items.
  int threads = 0;            ///< 0 means one per core. It changes no result.
  SumAcross sum_across = {};  ///< For pooling over processes, which must all make the same call.
  /// Further components of the inventory's path, such as holidays. A few items share no path, and
  /// then each has them.
  Components also = {};
  Observer observer = {};  ///< Follows the fit, and may cancel it.
};

}  // namespace countdist
