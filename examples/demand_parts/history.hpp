#pragma once

// Which items, and which of their counts, the model sees.

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include <countdist/ar1/series.hpp>

#include "cluster.hpp"
#include "settings.hpp"
#include "support/input/inventory.hpp"

namespace demand {

/// Its covariates go on into the inventory's future steps. The column of the stock is their last.
countdist::Series as_series(const example::Item& item);

/// Up to `size` items, chosen in one pass by a hash of their names, so not by their order.
struct Sample {
  Sample(example::Inventory& inventory, std::int64_t size);

  std::span<const countdist::Series> first(std::size_t most) const {
    return std::span(items).first(std::min(items.size(), most));
  }

  std::vector<countdist::Series> items;
  std::int64_t inventory_size = 0;
};

void check_sizes(const example::Source& source, const example::Inventory& inventory,
                 const Settings& settings);

/// The default of --history: 1,100 steps, or three of the calendar's second cycle if that is more.
std::int64_t usual_history(const example::Calendar& calendar, const Settings& settings);

/// The item before its held-out steps, from its first sale on if it had one.
countdist::Series history(const countdist::Series& item, const Settings& settings);

/// The covariates of the steps to forecast.
countdist::Regressors future(const countdist::Series& item, const Settings& settings);

/// The demand at the steps that are scored. It is missing where the item sold out.
std::vector<countdist::Count> held_out(const countdist::Series& item, const Settings& settings);

/// This process's share of the histories that the pooled model is estimated from. Without a
/// cluster it has them all. There is no result if none has a sale.
std::optional<std::vector<countdist::Series>> pooling_histories(
    std::span<const countdist::Series> items, const Settings& settings, const Cluster* cluster);

}  // namespace demand
