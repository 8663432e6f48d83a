#pragma once

// Which of an item's counts the model sees.

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include <countdist/ar1/series.hpp>

#include "cluster.hpp"
#include "items.hpp"

namespace demand {

void check_sizes(const example::Source& source, const Items& items, const Settings& settings);

/// The default of --history: 1,100 steps, or three of the calendar's second cycle if that is more.
std::int64_t usual_history(const example::Calendar& calendar, const Settings& settings);

/// The item before its held-out steps, from its first sale on if it had one.
countdist::Series history(const countdist::Series& item, const Settings& settings);

/// The item's steps that its stored state has not taken, or nothing if it has to be fitted: it is
/// new, or has its first sale there.
std::optional<countdist::Series> news(const countdist::Series& item, const example::Taken& taken,
                                      const Settings& settings);

/// The covariates of the steps to forecast.
countdist::Regressors future(const countdist::Series& item, const Settings& settings);

/// The demand at the steps that are scored. It is missing where the item sold out.
std::vector<countdist::Count> held_out(const countdist::Series& item, const Settings& settings);

/// This process's share of the histories that the pooled model is estimated from. Without a
/// cluster it has them all. There is no result if none has a sale.
std::optional<std::vector<countdist::Series>> pooling_histories(
    std::span<const countdist::Series> items, const Settings& settings, const Cluster* cluster);

}  // namespace demand
