#pragma once

// Which items, and which of their counts, the model sees.

#include <cstdint>
#include <span>
#include <vector>

#include <countdist/ar1/series.hpp>

#include "cluster.hpp"
#include "settings.hpp"
#include "support/input/inventory.hpp"

namespace demand {

/// Up to `size` items, chosen in one pass by a hash of their names, so not by their order.
struct Sample {
  Sample(example::Inventory& inventory, std::int64_t size);

  std::vector<countdist::Series> items;
  std::int64_t inventory_size = 0;
};

void check_sizes(const example::Source& source, const example::Inventory& inventory,
                 const Settings& settings);

/// The counts before the last `hidden` ones, from the item's first sale on if it had one.
std::span<const countdist::Count> history(const countdist::Series& item, std::int64_t hidden,
                                          const Settings& settings);

/// This process's share of the histories that the pooled parameters are estimated from.
std::vector<countdist::Series> pooling_histories(const Sample& sample, const Settings& settings,
                                                 const Cluster& cluster);

}  // namespace demand
